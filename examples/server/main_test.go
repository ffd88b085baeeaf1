package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A service is a server on loopback.
type service struct {
	url    string
	client *http.Client
	stop   func() error
}

func start(t *testing.T, grace time.Duration) *service {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- serve(ctx, listener, grace) }()
	stop := sync.OnceValue(func() error {
		cancel()
		return <-done
	})
	t.Cleanup(func() { _ = stop() })
	return &service{"http://" + listener.Addr().String(), &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}, stop}
}

// ask returns the status and the body of the answer, or the error. A request with a body is a POST.
func (s *service) ask(ctx context.Context, path string, body io.Reader) string {
	method := http.MethodGet
	if body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, body)
	if err != nil {
		return err.Error()
	}
	response, err := s.client.Do(request)
	if err != nil {
		return err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return fmt.Sprint(response.StatusCode, " ", strings.TrimSpace(string(text)))
}

func (s *service) askLater(ctx context.Context, path string, body io.Reader) <-chan string {
	answer := make(chan string, 1)
	go func() { answer <- s.ask(ctx, path, body) }()
	return answer
}

type counters struct {
	Stats     contexts.Stats
	Cancelled int
}

func (s *service) counters(t *testing.T) counters {
	t.Helper()
	var vars struct{ Pool counters }
	require.NoError(t, json.Unmarshal([]byte(strings.TrimPrefix(s.ask(t.Context(), "/debug/vars", nil), "200 ")), &vars))
	return vars.Pool
}

func (s *service) awaitThreads(t *testing.T, n int) {
	t.Helper()
	testkit.Eventually(t, "the threads start", func() bool { return s.counters(t).Stats.Started >= uint64(n) })
}

const endless = "/primes?below=2000000000"

func TestAnswers(t *testing.T) {
	s := start(t, testkit.Patience)
	assert.Equal(t, "200 1229", s.ask(t.Context(), "/primes?below=10000", nil))
	assert.Equal(t, "200 [0,1,25]", s.ask(t.Context(), "/primes", strings.NewReader("2 3\r\n\r\n100")))
	assert.Contains(t, s.ask(t.Context(), "/primes?below=-1", nil), `400 bad request: "-1" is not a whole number`)
	assert.Contains(t, s.ask(t.Context(), "/primes", strings.NewReader("2000000000 many")), `400 bad request: "many"`)
	assert.NoError(t, s.stop())
}

func TestAClientThatLeavesCancelsItsThreads(t *testing.T) {
	s := start(t, testkit.Patience)
	before := s.counters(t).Cancelled
	ctx, leave := context.WithCancel(t.Context())
	answer := s.askLater(ctx, endless, nil)
	s.awaitThreads(t, 1)
	assert.Equal(t, "200 ok", s.ask(t.Context(), "/health", nil))
	leave()
	<-answer
	assert.NoError(t, s.stop())
	assert.Equal(t, fmt.Sprint(before+1), poolStats.Get("cancelled").String())
}

func TestSlowClientsHoldNoContextsAndAreServedAtShutdown(t *testing.T) {
	s := start(t, testkit.Patience)
	var (
		bodies  []*io.PipeWriter
		answers []<-chan string
	)
	for range 4*runtime.GOMAXPROCS(0) + 1 {
		r, w := io.Pipe()
		bodies, answers = append(bodies, w), append(answers, s.askLater(t.Context(), "/primes", r))
	}
	s.awaitThreads(t, len(bodies))
	assert.Equal(t, "200 4", s.ask(t.Context(), "/primes?below=10", nil))

	go func() { _ = s.stop() }()
	testkit.Eventually(t, "new requests are refused", func() bool { return s.ask(t.Context(), "/health", nil) != "200 ok" })
	for i, body := range bodies {
		fmt.Fprint(body, 100)
		require.NoError(t, body.Close())
		assert.Equal(t, "200 [25]", <-answers[i])
	}
	assert.NoError(t, s.stop())
}

func TestShutdownCancelsWhatOutlastsItsGrace(t *testing.T) {
	s := start(t, time.Millisecond)
	answer := s.askLater(t.Context(), endless, nil)
	s.awaitThreads(t, 1)
	require.ErrorContains(t, s.stop(), "cut short")
	assert.False(t, strings.HasPrefix(<-answer, "200"))
}

// onGoroutines counts primes as a server without a pool would.
func onGoroutines(w http.ResponseWriter, r *http.Request) {
	const chunk = 1024
	below, _ := parseBelow(r.FormValue("below"))
	var (
		next, total atomic.Int64
		wg          sync.WaitGroup
	)
	for range runtime.GOMAXPROCS(0) {
		wg.Go(func() {
			for end := int(next.Add(chunk)); end-chunk < below && r.Context().Err() == nil; end = int(next.Add(chunk)) {
				count := 0
				for n := end - chunk; n < min(end, below); n++ {
					count += primesAt(n)
				}
				total.Add(int64(count))
			}
		})
	}
	wg.Wait()
	fmt.Fprintln(w, total.Load())
}

// BenchmarkHealthUnderLoad gives the latency of one handler while clients keep every CPU busy
// with another. Run it with -benchtime 5s.
func BenchmarkHealthUnderLoad(b *testing.B) {
	for _, clients := range []int{1, 8} {
		for _, side := range []string{"goroutines", "pool"} {
			b.Run(fmt.Sprintf("clients=%d/side=%s", clients, side), func(b *testing.B) {
				mux := routes(testkit.Pool(b, contexts.Config{}))
				mux.HandleFunc("GET /goroutines", onGoroutines)
				server := httptest.NewServer(mux)
				defer server.Close()
				s := &service{url: server.URL, client: server.Client()}

				ctx, cancel := context.WithCancel(b.Context())
				var (
					load     sync.WaitGroup
					finished atomic.Int64
				)
				for range clients {
					load.Go(func() {
						for ; ctx.Err() == nil; finished.Add(1) {
							s.ask(ctx, map[string]string{"pool": "/primes", "goroutines": "/goroutines"}[side]+"?below=2000000", nil)
						}
					})
				}
				defer load.Wait()
				defer cancel()
				var latencies []time.Duration
				for b.Loop() {
					time.Sleep(time.Millisecond)
					start := time.Now()
					require.Equal(b, "200 ok", s.ask(ctx, "/health", nil))
					latencies = append(latencies, time.Since(start))
				}
				slices.Sort(latencies)
				b.ReportMetric(0, "ns/op")
				var total time.Duration
				for _, d := range latencies {
					total += d
				}
				b.ReportMetric(total.Seconds()*1000/float64(len(latencies)), "mean-ms")
				b.ReportMetric(latencies[len(latencies)/2].Seconds()*1000, "median-ms")
				b.ReportMetric(latencies[len(latencies)*95/100].Seconds()*1000, "p95-ms")
				b.ReportMetric(float64(finished.Load())/b.Elapsed().Seconds(), "counts/s")
			})
		}
	}
}
