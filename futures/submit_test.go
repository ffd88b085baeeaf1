package futures_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/contexts"
	"github.com/sparcle/sparcle/futures"
	"github.com/sparcle/sparcle/internal/testkit"
)

// unwatchedPool returns a pool whose Close is the test's to check.
func unwatchedPool(t *testing.T) *contexts.Pool {
	t.Helper()
	p, err := contexts.NewPool(contexts.Config{Processors: 2})
	require.NoError(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return p
}

func TestSubmitEndsWithAllThatItSpawned(t *testing.T) {
	testkit.EachPool(t, func(t *testing.T, p *contexts.Pool) {
		var gate, returned contexts.Word
		f := futures.Submit(background, p, func(th *contexts.Thread) (int, error) {
			defer returned.Store(th, 1)
			th.Go(func(th *contexts.Thread) error {
				assert.NoError(t, testkit.Await(th, &gate, 1))
				return errBoom
			})
			return 7, nil
		})
		require.NoError(t, testkit.Await(nil, &returned, 1))
		_, err := f.Get(cancelled(nil))
		assert.ErrorIs(t, err, context.Canceled)
		gate.Store(nil, 1)
		v, err := f.Get(nil)
		assert.Same(t, errBoom, err)
		assert.Equal(t, 7, v)
	})
}

func TestSubmissionsFailSeparately(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{Processors: 1, Contexts: 1})
	_, err := futures.Submit(background, p, panicking).Get(nil)
	assertPanicked(t, err)
	_, err = futures.Submit(background, p, exiting).Get(nil)
	assert.ErrorIs(t, err, contexts.ErrGoexit)
	v, err := futures.Submit(background, p, returning(1, nil)).Get(nil)
	assert.NoError(t, err)
	assert.Equal(t, 1, v)
}

func TestRefusedSubmissionIsResolvedAtOnce(t *testing.T) {
	p := testkit.Pool(t, contexts.Config{})
	late := futures.Submit(cancelled(nil).Context(), p, panicking)
	require.NoError(t, p.Close())
	for want, f := range map[error]*futures.Future[int]{
		context.Canceled:   late,
		contexts.ErrClosed: futures.Submit(background, p, panicking),
	} {
		require.True(t, closed(f.Done()))
		_, err := f.Get(nil)
		assert.Equal(t, want, err)
	}
}

func TestCancellationResolvesEverySubmission(t *testing.T) {
	testkit.EachPool(t, func(t *testing.T, p *contexts.Pool) {
		ctx, cancel := context.WithCancel(background)
		var fs []*futures.Future[int]
		for range 50 {
			fs = append(fs, futures.Submit(ctx, p, forever))
		}
		cancel()
		for _, f := range fs {
			_, err := f.Get(nil)
			require.ErrorIs(t, err, context.Canceled)
		}
	})
}

func TestSubmitRacesClose(t *testing.T) {
	const submitters, each = 3, 40
	testkit.EachPool(t, func(t *testing.T, p *contexts.Pool) {
		var (
			runs      [submitters * each]atomic.Int64
			fs        [submitters * each]*futures.Future[int64]
			submitted contexts.Word
			wg        sync.WaitGroup
		)
		for s := range submitters {
			wg.Go(func() {
				for i := s * each; i < (s+1)*each; i++ {
					fs[i] = futures.Submit(background, p, func(*contexts.Thread) (int64, error) { return runs[i].Add(1), nil })
					submitted.Store(nil, 1)
					(*contexts.Thread)(nil).Yield()
				}
			})
		}
		require.NoError(t, testkit.Await(nil, &submitted, 1))
		require.NoError(t, p.Close())
		wg.Wait()
		for i, f := range fs {
			require.True(t, closed(f.Done()))
			if v, err := f.Get(nil); err == nil {
				assert.Equal(t, [2]int64{1, 1}, [2]int64{v, runs[i].Load()})
			} else {
				assert.ErrorIs(t, err, contexts.ErrClosed)
				assert.Zero(t, runs[i].Load())
			}
		}
	})
}

func TestCloseReportsAPanicThatNobodyWasGiven(t *testing.T) {
	for name, look := range map[string]func(*testing.T, *contexts.Pool, *futures.Future[int]){
		"if only Done was asked": func(*testing.T, *contexts.Pool, *futures.Future[int]) {},
		"if All returned an earlier error": func(t *testing.T, p *contexts.Pool, f *futures.Future[int]) {
			_, err := futures.All(nil, futures.Submit(background, p, returning(0, errOther)), f)
			assert.Same(t, errOther, err)
		},
		"if All was cancelled": func(t *testing.T, _ *contexts.Pool, f *futures.Future[int]) {
			_, err := futures.All(cancelled(nil), new(futures.Promise[int]).Future(), f)
			assert.ErrorIs(t, err, context.Canceled)
		},
		"if First picked another": func(t *testing.T, _ *contexts.Pool, f *futures.Future[int]) {
			_, _, err := futures.First(nil, resolved(1, nil), f)
			assert.NoError(t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := unwatchedPool(t)
			f := futures.Submit(background, p, panicking)
			<-f.Done()
			look(t, p, f)
			assertPanicked(t, p.Close())
		})
	}
}

func TestCloseDoesNotRepeatAPanicOrReportAnError(t *testing.T) {
	p := unwatchedPool(t)
	futures.Submit(background, p, returning(0, errOther))
	_, err := futures.All(nil, futures.Submit(background, p, panicking))
	assertPanicked(t, err)
	_, _, err = futures.First(nil, futures.Submit(background, p, panicking))
	assertPanicked(t, err)
	assert.NoError(t, p.Close())
}

// A pool keeps only so many panics for Close.
func TestCloseReportsTheOnePanicOfManyThatWasNotRead(t *testing.T) {
	for unread := range 2 {
		p, err := contexts.NewPool(contexts.Config{Processors: 1})
		require.NoError(t, err)
		all := make([]*futures.Future[int], 100)
		for i := range all {
			all[i] = futures.Submit(t.Context(), p, func(*contexts.Thread) (int, error) { panic(i) })
			<-all[i].Done()
		}
		for _, f := range all[:len(all)-unread] {
			_, err := f.Get(nil)
			require.Error(t, err)
		}
		assert.Equal(t, unread > 0, p.Close() != nil)
	}
}
