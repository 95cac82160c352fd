package machine

import (
	"time"

	"github.com/tetratelabs/wazero/api"

	"github.com/execbot/execbot/sandbox/internal/vfs"
)

// The clocks of Host.Now.
const (
	clockWall = iota
	clockMonotonic
	clockCPU
)

// The guest's time zone is always UTC.
func timeCalls() map[string]hostFunc {
	return map[string]hostFunc{
		"clock_time_get": wasi(func(f *Fiber, a args) vfs.Errno {
			return f.putI64(a.ptr(2), f.now(int(min(a.ptr(0), clockCPU))))
		}),
		"clock_res_get":       wasi(func(f *Fiber, a args) vfs.Errno { return f.putI64(a.ptr(1), 1) }),
		"emscripten_date_now": func(f *Fiber, _ args) uint64 { return api.EncodeF64(float64(f.now(clockWall)) / 1e6) },
		"emscripten_get_now":  (*Fiber).sleepClock,
		"_gmtime_js":          (*Fiber).gmtime,
		"_localtime_js":       (*Fiber).gmtime,
		"_timegm_js":          (*Fiber).timegm,
		"_mktime_js":          (*Fiber).timegm,
		"_tzset_js":           (*Fiber).tzset,
	}
}

func (f *Fiber) now(clock int) int64 {
	now, err := f.host.Now(clock)
	f.unwindOn(err)
	return now
}

// tm is C's struct tm, without the zone's name.
type tm struct{ Second, Minute, Hour, Day, Month, Year, Weekday, YearDay, IsDST, Offset int32 }

func (f *Fiber) putTime(address uint32, t time.Time) {
	f.putStruct(address, tm{
		Second: int32(t.Second()), Minute: int32(t.Minute()), Hour: int32(t.Hour()), Day: int32(t.Day()),
		Month: int32(t.Month() - 1), Year: int32(t.Year() - 1900), Weekday: int32(t.Weekday()), YearDay: int32(t.YearDay() - 1),
	})
}

func (f *Fiber) gmtime(a args) uint64 {
	// The call cannot fail, so a time whose year does not fit in an int is clamped. datetime rejects
	// the year that results, and stdlib's system.py makes the time module reject such a time.
	const limit = 6e16
	f.putTime(a.ptr(1), time.Unix(min(max(a.i64(0), -limit), limit), 0).UTC())
	return 0
}

func (f *Fiber) timegm(a args) uint64 {
	var in tm
	if f.getStruct(a.ptr(0), &in) != 0 {
		return api.EncodeI64(-1)
	}
	t := time.Date(int(in.Year)+1900, time.Month(in.Month)+1, int(in.Day), int(in.Hour), int(in.Minute), int(in.Second), 0, time.UTC)
	f.putTime(a.ptr(0), t)
	return api.EncodeI64(t.Unix())
}

func (f *Fiber) tzset(a args) uint64 {
	for i := range 2 {
		f.putU32(a.ptr(i), 0) // the offset, and whether there is summer time
		f.put(a.ptr(2+i), []byte("UTC\x00"))
	}
	return 0
}
