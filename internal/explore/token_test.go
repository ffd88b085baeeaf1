package explore

import (
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sparcle/sparcle/internal/core"
)

func TestReplayAllowsTheGraceOfTheSearch(t *testing.T) {
	slow := func(t *core.Thread) error {
		t.Blocking(func() { <-time.After(30 * time.Millisecond) })
		return io.EOF
	}
	_, found, err := Explore(t.Context(), Search{Setup: Setup{Processors: 1, Steps: 100}, Runs: 1, Grace: time.Minute}, slow)
	require.NoError(t, err)
	again, err := Replay(t.Context(), found.Token, time.Microsecond, slow)
	require.NoError(t, err)
	require.Equal(t, io.EOF, again.Err)
}

// FuzzToken tries its input as a token, and also with a right checksum, which mutation alone
// would never get past.
func FuzzToken(f *testing.F) {
	f.Add([]byte("hw1.BMCEPQDOrd3k4buNrJcBC5vX6-AEAAABAgMBAbk_VfQ"))
	f.Add([]byte("\x04\x64\x00\x01\x0b\x07\x04spin\x00\x01\x02\x03"))
	f.Add([]byte("\x04\x64\x03\x01\x0b\x07\x00\x80\x01\x00\x01"))
	f.Fuzz(func(t *testing.T, data []byte) {
		sealed := binary.BigEndian.AppendUint32(data[:len(data):len(data)], crc32.ChecksumIEEE(data))
		for _, token := range []string{string(data), "hw1." + base64.RawURLEncoding.EncodeToString(sealed)} {
			p, err := parseToken(token)
			if err != nil {
				require.ErrorIs(t, err, ErrToken)
				continue
			}
			again, err := parseToken(p.token())
			require.NoError(t, err)
			require.Equal(t, p, again)
		}
	})
}
