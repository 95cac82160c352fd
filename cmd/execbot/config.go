package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/config"
)

func initCommand() cli.Command {
	return cli.Command{
		Name: "init", Usage: "[FILE | -]",
		Summary: "Write a commented file of settings",
		Details: "The file is " + settings.DefaultFile + " unless another is named. One that exists is never replaced.",
		Setup:   func(*pflag.FlagSet) func(*cli.Call) error { return writeTemplate },
	}
}

func writeTemplate(call *cli.Call) error {
	name := settings.DefaultFile
	if len(call.Args) > 0 {
		name, call.Args = call.Args[0], call.Args[1:]
	}
	if err := call.NoArgs(); err != nil {
		return err
	}
	if name == "-" {
		_, err := io.WriteString(call.Stdout, config.Template())
		return err
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600) // it may come to hold the token
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists, and is unchanged; 'execbot init -' prints the template", name)
	}
	if err != nil {
		return err
	}
	_, err = file.WriteString(config.Template())
	if err = errors.Join(err, file.Close()); err != nil {
		os.Remove(name)
		return err
	}
	fmt.Fprintf(call.Stdout, "Wrote %s. Set the token there or in DISCORD_TOKEN, then run 'execbot doctor'.\n", name)
	return nil
}

func configCommand() cli.Command {
	return cli.Command{
		Name: "config", Usage: "(check [FLAGS] [FILE] | list)",
		Summary: "Check the settings, or list them all",
		Details: `
check prints the effective settings of the file, the environment and the flags, with secrets masked.
Its exit status is 1 if any is wrong. list prints each setting's key, variable, flag and default.`,
		Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
			given := settings.Declare(flags)
			given.Discover = true
			return func(call *cli.Call) error {
				switch args := call.Args; {
				case len(args) == 1 && args[0] == "list":
					return listSettings(call.Stdout)
				case len(args) == 2 && args[0] == "check" && given.File == "":
					given.File = args[1]
				case len(args) != 1 || args[0] != "check":
					return cli.Usagef("expected 'config check [FILE]' or 'config list'")
				}
				return checkSettings(call, given)
			}
		},
	}
}

func checkSettings(call *cli.Call, given *settings.Flags) error {
	cfg, err := given.Load(call)
	if err != nil {
		return errors.Unwrap(err) // for this command, bad settings are a failure (1) and not a wrong call (2)
	}
	release, err := cfg.OpenFolders()
	if err != nil {
		return err
	}
	release()
	_, err = fmt.Fprint(call.Stdout, cfg)
	return err
}

func listSettings(to io.Writer) error {
	table := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "KEY\tVARIABLE\tFLAG\tDEFAULT")
	for _, s := range config.Settings() {
		fmt.Fprintf(table, "%s\t%s\t--%s\t%s\n", s.Key, s.Variable, strings.Join(s.Flags, ", --"), s.Default)
	}
	return table.Flush()
}
