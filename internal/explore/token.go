package explore

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"strconv"
	"strings"
	"time"
)

// A replay is what a token holds.
type replay struct {
	setup       Setup
	schedule    schedule
	steps       int
	fingerprint uint32
	grace       time.Duration // 0 if it makes no difference
}

// A token is its version and then, in base64 for URLs: some uvarints, the policy's text,
// the grace if a flag says so, the turns as pairs of uvarints, and a CRC-32 of all those.
const (
	tokenPrefix  = "hw"
	tokenVersion = 1
	maxToken     = 16 << 20
)

// The flags of a token.
const (
	isPunctual = 1 << iota
	hasGrace
)

// ErrToken is exported by package hwmodel.
var ErrToken = errors.New("hwmodel: bad replay token")

// Limits of a Setup.
const (
	MaxProcessors = 512
	MaxSteps      = 1 << 30
)

// MaxGrace is the limit of a search's grace.
const MaxGrace = 24 * time.Hour

func (p replay) token() string {
	var flags uint64
	if p.setup.Punctual {
		flags |= isPunctual
	}
	if p.grace != 0 {
		flags |= hasGrace
	}
	var policy string
	if p.setup.Wait.First() != 0 {
		policy = p.setup.Wait.String()
	}
	var data []byte
	for _, n := range []uint64{uint64(p.setup.Processors), uint64(p.setup.Steps), flags, p.setup.Seed, uint64(p.steps), uint64(p.fingerprint), uint64(len(policy))} {
		data = binary.AppendUvarint(data, n)
	}
	if data = append(data, policy...); p.grace != 0 {
		data = binary.AppendUvarint(data, uint64(p.grace))
	}
	for _, t := range p.schedule {
		data = binary.AppendUvarint(binary.AppendUvarint(data, uint64(t.actor)), uint64(t.steps))
	}
	data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	return tokenPrefix + strconv.Itoa(tokenVersion) + "." + base64.RawURLEncoding.EncodeToString(data)
}

func parseToken(token string) (p replay, err error) {
	if len(token) > maxToken {
		return p, fmt.Errorf("%w: it is over %d bytes", ErrToken, maxToken)
	}
	// A log or a mail may have quoted it, or broken it over lines.
	token = strings.Trim(strings.Join(strings.Fields(token), ""), "\ufeff\"'`")
	head, body, _ := strings.Cut(token, ".")
	digits, ours := strings.CutPrefix(head, tokenPrefix)
	switch version, err := strconv.Atoi(digits); {
	case !ours || err != nil || version < 1:
		return p, fmt.Errorf("%w: it does not begin as %s%d. does", ErrToken, tokenPrefix, tokenVersion)
	case version > tokenVersion:
		return p, fmt.Errorf("%w: it is of version %d, and this release reads up to %d; use a newer one", ErrToken, version, tokenVersion)
	}
	damaged := fmt.Errorf("%w: it is damaged or cut short; copy it again, whole", ErrToken)
	data, err := base64.RawURLEncoding.Strict().DecodeString(body)
	end := len(data) - crc32.Size
	if err != nil || end < 0 || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return p, damaged
	}
	if !p.decode(data[:end]) {
		return replay{}, damaged
	}
	return p, nil
}

func (p *replay) decode(data []byte) bool {
	ok := true
	next := func(least, most uint64) uint64 {
		n, size := binary.Uvarint(data)
		if ok = ok && size > 0 && least <= n && n <= most; !ok {
			return 0
		}
		data = data[size:]
		return n
	}
	s := &p.setup
	s.Processors, s.Steps = int(next(1, MaxProcessors)), int(next(1, MaxSteps))
	flags := next(0, isPunctual|hasGrace)
	s.Punctual, s.Seed = flags&isPunctual != 0, next(0, math.MaxUint64)
	p.steps, p.fingerprint = int(next(0, MaxSteps)), uint32(next(0, math.MaxUint32))
	n := next(0, math.MaxUint8)
	if n > uint64(len(data)) || n > 0 && s.Wait.UnmarshalText(data[:n]) != nil {
		return false
	}
	if data = data[n:]; flags&hasGrace != 0 {
		p.grace = time.Duration(next(1, uint64(MaxGrace)))
	}
	for ok && len(data) > 0 {
		p.schedule = append(p.schedule, turn{int(next(0, MaxSteps)), int(next(1, MaxSteps))})
	}
	return ok
}
