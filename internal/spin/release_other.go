//go:build !amd64 || race || purego

package spin

import "sync/atomic"

// Release32 stores v at p.
func Release32(p *atomic.Int32, v int32) { p.Store(v) }
