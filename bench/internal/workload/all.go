package workload

import (
	"fmt"
	"strings"
)

// All returns every workload.
func All() []Workload {
	return []Workload{
		mutexWorkload(), cgradWorkload(), mgridWorkload(), cfanInWorkload(), cfanOutWorkload(),
		oceanWorkload(), wavefrontWorkload(), sortWorkload(), matmulWorkload(), matmulFuturesWorkload(),
		farmWorkload(), farmDelegatedWorkload(), stencilWorkload(), stencilDelegatedWorkload(),
	}
}

// Find returns the workload with the given name, in any letter case.
func Find(name string) (Workload, error) {
	var names []string
	for _, w := range All() {
		if strings.EqualFold(w.Name, name) {
			return w, nil
		}
		names = append(names, w.Name)
	}
	return Workload{}, fmt.Errorf("unknown workload %q: use one of %s", name, strings.Join(names, ", "))
}
