// Package snippet has the imports that a page's snippets may use, and the names that they
// take as given.
package snippet

import (
	"context"
	"errors"
	"fmt"
	"log"
	"testing"
	"time"

	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/channels"
	"github.com/sparcle/sparcle/channels/shm"
	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/contexts/pooltest"
	"github.com/sparcle/sparcle/contexts/vms"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/hwmodel"
	"github.com/sparcle/sparcle/hwmodel/beehive"
	"github.com/sparcle/sparcle/hwmodel/hwtest"
	"github.com/sparcle/sparcle/locks"
	"github.com/sparcle/sparcle/waitalg"
)

type (
	Job   struct{}
	Frame [64]byte
)

var (
	ctx       context.Context
	err       error
	t         *contexts.Thread
	pool      *contexts.Pool
	profile   waitalg.Profile
	durations []time.Duration
	all       []Job
	frame     Frame
	frames    *channels.Channel[Frame]

	program, helper, rounds func(*contexts.Thread) error
	capture, show           func(*Frame) error
)
