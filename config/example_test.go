package config_test

import (
	"fmt"

	"github.com/execbot/execbot/config"
)

func ExampleLoad() {
	cfg, err := config.Load(config.Sources{
		Environ: []string{"EXECBOT_OWNERS=80351110224678912", "EXECBOT_LIMITS_WALL_TIME=1 hour"},
		Flags:   []string{"timeout=90s"},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	// cfg.Sandbox is for sandbox.New, and cfg.Command for execcmd.New.
	fmt.Println(cfg.Command.Owners, cfg.Sandbox.Limits.WallTime)

	_, err = config.Load(config.Sources{Environ: []string{"EXECBOT_ECHO=non"}})
	fmt.Println(err)
	// Output:
	// [80351110224678912] 1m30s
	// EXECBOT_ECHO: "non" is not one of all, last_expr, last_expr_or_assign, none; did you mean none?
}
