package workload

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFindIgnoresCaseAndNamesTheChoices(t *testing.T) {
	_, unknown := Find("nbody")
	require.ErrorContains(t, unknown, `unknown workload "nbody"`)
	for _, w := range All() {
		found, err := Find(strings.ToUpper(w.Name))
		require.NoError(t, err)
		assert.Equal(t, w.About, found.About)
		assert.ErrorContains(t, unknown, w.Name)
	}
}
