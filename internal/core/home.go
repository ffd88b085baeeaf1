package core

// Node returns the home of line i of an array of so many lines, on a machine of so many
// nodes, where user is the first to use that line.
func (h Home) Node(i, lines int64, user, nodes int) int {
	switch {
	case h == Chunked:
		return int(i * int64(nodes) / lines)
	case h == Interleaved:
		return int(i % int64(nodes))
	case h > 0:
		return int(h-1) % nodes
	}
	return user
}
