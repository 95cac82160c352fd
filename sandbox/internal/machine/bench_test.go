package machine

import (
	"fmt"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

const shortCommand = "x = [1, 2]\nlen(str(x))"

func BenchmarkOpen(b *testing.B) {
	testImage(b)
	for b.Loop() {
		im, err := Open(b.Context(), testConfig())
		require.NoError(b, err)
		im.Close()
	}
}

func BenchmarkNew(b *testing.B) {
	im := testImage(b)
	b.ReportAllocs()
	for b.Loop() {
		in, _ := im.New(256 << 20)
		in.Close()
	}
}

func BenchmarkFirstCommand(b *testing.B) {
	im := testImage(b)
	b.Run("with New and Close", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			in, _ := im.New(256 << 20)
			output(b, in, shortCommand)
			in.Close()
		}
	})
	b.Run("after Prefault", func(b *testing.B) {
		for b.Loop() {
			b.StopTimer()
			in, _ := im.New(256 << 20)
			in.Prefault()
			b.StartTimer()
			output(b, in, shortCommand)
			b.StopTimer()
			in.Close()
			b.StartTimer()
		}
	})
}

func BenchmarkFiber(b *testing.B) {
	in := testInstance(b)
	b.ReportAllocs()
	for b.Loop() {
		output(b, in, "pass")
	}
}

func BenchmarkMessage(b *testing.B) {
	in, reply := testInstance(b), []byte("pong")
	h := &testHost{
		source:  fmt.Sprintf("for _ in range(%d): call(b'ping')", b.N),
		message: func([]byte) ([]byte, error) { return reply, nil },
	}
	b.ReportAllocs()
	b.ResetTimer()
	require.NoError(b, h.run(in))
}

func BenchmarkIdleMemory(b *testing.B) {
	pss := func() float64 {
		debug.FreeOSMemory()
		text, err := os.ReadFile("/proc/self/smaps_rollup")
		if err != nil {
			b.Skip("PSS is known only on Linux")
		}
		kib, _ := strconv.ParseFloat(string(regexp.MustCompile(`Pss:\s*(\d+)`).FindSubmatch(text)[1]), 64)
		return kib
	}
	testImage(b)
	const instances = 500
	before := pss()
	for range instances {
		output(b, testInstance(b), shortCommand)
	}
	b.ReportMetric((pss()-before)/instances, "KiB/instance")
}
