package speed

import (
	"context"
	"runtime"
	"time"

	"github.com/sparcle/sparcle/bench/internal/workload"
	"github.com/sparcle/sparcle/contexts"
)

const (
	matchedEach   = 4 // threads for each processor: as many as it has contexts
	unmatchedEach = 4 * matchedEach
	workloadTurn  = 8 * time.Millisecond
)

// An operation is a whole run of a workload.
func workloadRows() []Row {
	var rows []Row
	processors := runtime.GOMAXPROCS(0)
	for _, w := range workload.All() {
		rows = append(rows,
			workloadRow(w, "fine/matched", w.Fine, matchedEach*processors),
			workloadRow(w, "fine/unmatched", w.Fine, unmatchedEach*processors),
			workloadRow(w, "coarse/matched", w.Coarse, matchedEach*processors),
			workloadRow(w, "coarse/unmatched", w.Coarse, unmatchedEach*processors))
	}
	return rows
}

func workloadRow(w workload.Workload, kind string, size, threads int) Row {
	return Row{
		Name: "Workload/" + w.Name + "/" + kind, Ops: 1, Target: 1, Turn: workloadTurn,
		prepare: func(r *Row) error {
			p, err := w.Prepare(workload.Setup{Size: size, Threads: threads})
			if err != nil {
				return err
			}
			r.Check = p.Check
			r.Ours = func(pool *contexts.Pool, _ int) error { return p.Run(context.Background(), pool) }
			for _, rival := range p.Rivals {
				r.Rivals = append(r.Rivals, Rival{rival.Name, func(int) error { return rival.Run() }})
			}
			return nil
		},
	}
}
