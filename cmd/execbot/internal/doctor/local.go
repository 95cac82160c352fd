package doctor

import (
	"errors"
	"fmt"
	"os"
)

// CheckCache returns an error unless dir can serve as the cache.
func CheckCache(dir string) error {
	if dir == "" {
		return errors.New("there is no cache directory; set EXECBOT_CACHE_DIR")
	}
	if err := checkWritable(dir); err != nil {
		return fmt.Errorf("the cache cannot be written (%w); set EXECBOT_CACHE_DIR", err)
	}
	return nil
}

func checkWritable(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	probe, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return err
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}
