package core

import "fmt"

// A Home says which nodes' memory an array is in.
type Home int32

// The homes. They are far apart, so that a processor's number is not taken for one.
const (
	FirstTouch Home = iota << 24
	Chunked
	Interleaved
	FirstNode // the other nodes follow
)

// Check panics if h is not a home.
func (h Home) Check() {
	if h < FirstNode && h != FirstTouch && h != Chunked && h != Interleaved {
		panic(fmt.Sprintf("contexts: %d is not a Placement; use FirstTouch, Chunked, Interleaved or OnProcessor", h))
	}
}

// Node returns the home of line i of an array of so many lines, on a machine of so many
// nodes, where user is the first to use that line.
func (h Home) Node(i, lines int64, user, nodes int) int {
	switch {
	case h == Chunked:
		return int(i * int64(nodes) / lines)
	case h == Interleaved:
		return int(i % int64(nodes))
	case h >= FirstNode:
		return int(h-FirstNode) % nodes
	}
	return user
}
