//go:build !race && !purego

package spin

import (
	"sync/atomic"
	"unsafe"
)

// Release32 stores v at p. Whoever reads it sees the caller's earlier writes, but unlike
// Store it does not hold back the caller's later reads. On amd64 every store is like that,
// and the compiler keeps stores in order.
func Release32(p *atomic.Int32, v int32) { *(*int32)(unsafe.Pointer(p)) = v }
