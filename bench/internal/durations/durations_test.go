package durations_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sparcle/sparcle/bench/internal/durations"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestListsAsPeopleWriteThem(t *testing.T) {
	for _, text := range []string{
		"250ns\n1.5us\n3ms\n",
		"250ns\r\n\r\n1.5µs\r\n3MS",
		"250 ns\r1.5 μs\r3\u00a0ms\r",
		"# from the log\n250\n1500 # slow\n3e6\n",
		"Waits on the queue\n\nwait (µs)\n0.25\n1.5\n3000\n",
		"\"wait_ms\",\n\"0.00025\",\n\".0015\",\n\"3\",\n,\n",
		"wait, usec\n0.25\n1.5\n0.00005 minutes",
		"[250ns 1.5µs 3ms]",
		"250ns, 1.5us;\n3 milliseconds",
		"[250,1500,3000000]",
		"250 1500 0m0.003s",
	} {
		got, err := durations.Parse(text, 0)
		require.NoError(t, err, text)
		assert.InDeltaSlice(t, []float64{250, 1500, 3e6}, got, 1e-6, text)
		assert.Len(t, got, 3, text)
	}
}

func TestGivenUnitIsForPlainNumbers(t *testing.T) {
	got, err := durations.Parse("ms\n2\n5ns\n", time.Microsecond)
	require.NoError(t, err)
	assert.Equal(t, []float64{2000, 5}, got)
}

func TestWhatIsUnclearIsRefusedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                 "no durations",
		"wait\n# none":     "no durations",
		"1\n1,5ms":         "line 2: the comma",
		"1,500":            "line 1: the comma",
		"1 250\n2 300":     "line 1: \"1 250\" has several columns",
		"1\n-3us":          "line 2: \"-3us\" is not a duration",
		"1\n\nnan":         "line 3",
		"1\ninf":           "line 2",
		"1\n1e300":         "line 2",
		"1\n5 fortnight":   "line 2",
		"1.2.3":            "line 1",
		"wait\nn/a\n1":     "line 2",
		"wait (cycles)\n1": "says cycles",
		"1\ntotal":         "line 2",
	} {
		_, err := durations.Parse(text, 0)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestWhatGoPrintsIsReadBack(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		var (
			texts []string
			want  []float64
		)
		for _, n := range rapid.SliceOfN(rapid.Int64Range(0, 1e13), 1, 5).Draw(t, "ns") {
			texts, want = append(texts, time.Duration(n).String()), append(want, float64(n))
		}
		got, err := durations.Parse(strings.Join(texts, rapid.SampledFrom([]string{"\n", " ", ","}).Draw(t, "between")), 0)
		require.NoError(t, err)
		require.Len(t, got, len(want))
		assert.InDeltaSlice(t, want, got, 0.01)
	})
}

func FuzzParse(f *testing.F) {
	f.Add("wait (us)\n1.5\n[2ms, 3 s] # x")
	f.Fuzz(func(t *testing.T, text string) {
		waits, _ := durations.Parse(text, 0)
		for _, w := range waits {
			require.GreaterOrEqual(t, w, 0.0)
		}
	})
}
