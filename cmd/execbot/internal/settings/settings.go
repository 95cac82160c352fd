// Package settings gives a command a flag for each setting, and loads the result.
package settings

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/chart"
	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/sandbox"
)

// DefaultFile is read from the working directory by the commands that look after the bot.
const DefaultFile = "execbot.toml"

// Flags collects the settings on a command line.
type Flags struct {
	// File is the file of settings that was named, if any.
	File string
	// Discover reads [DefaultFile] when no other is named. Commands that run other people's
	// files leave it off: settings lying beside those could open the sandbox.
	Discover bool

	given []string
}

// Declare adds --config and every setting to flags. Help lists only the settings whose keys
// are in listed.
func Declare(flags *pflag.FlagSet, listed ...string) *Flags {
	f := &Flags{}
	for _, s := range config.Settings() {
		for i, name := range s.Flags {
			flag := flags.VarPF(flagValue{f, name, s.Kind}, name, "", usage(s))
			flag.Hidden = i > 0 || !slices.Contains(listed, s.Key)
			if s.Kind == "bool" {
				flag.NoOptDefVal = "true"
			}
		}
	}
	flags.StringVar(&f.File, "config", "", "read settings from `FILE`; each setting also has a flag, listed by 'execbot config list'")
	return f
}

func usage(s config.Setting) string {
	text := strings.ToLower(s.Doc[:2]) + strings.TrimSuffix(s.Doc[2:], ".")
	if strings.HasPrefix(s.Doc, "ID") {
		text = "ID" + text[2:]
	}
	if shown := strings.Trim(s.Default, `"[]`); shown != "" && shown != "false" {
		text += " (default " + shown + ")"
	}
	return text
}

type flagValue struct {
	flags      *Flags
	name, kind string
}

func (v flagValue) Set(text string) error {
	v.flags.given = append(v.flags.given, v.name+"="+text)
	return nil
}

func (v flagValue) String() string { return "" }

func (v flagValue) Type() string {
	if v.kind == "bool" {
		return v.kind
	}
	return strings.ToUpper(v.kind)
}

// Resolve returns the file that Load reads, or "".
func (f *Flags) Resolve(call *cli.Call) string {
	named := ""
	for _, pair := range call.Environ {
		if value, ok := strings.CutPrefix(pair, "EXECBOT_CONFIG="); ok {
			named = strings.TrimSpace(value)
		}
	}
	if named = cmp.Or(f.File, named); named != "" || !f.Discover {
		return named
	}
	if _, err := os.Lstat(DefaultFile); err != nil {
		return ""
	}
	return DefaultFile
}

// Read returns the settings, with errors and warnings left to the caller.
func (f *Flags) Read(call *cli.Call) (*config.Config, error) {
	return config.Load(config.Sources{File: f.Resolve(call), Environ: call.Environ, Flags: f.given})
}

// Load is Read for most commands: it prints the warnings, and bad settings are a wrong call.
func (f *Flags) Load(call *cli.Call) (*config.Config, error) {
	cfg, err := f.Read(call)
	if err != nil {
		return nil, cli.Usagef("%w", err)
	}
	for _, warning := range cfg.Warnings {
		fmt.Fprintln(call.Stderr, "execbot:", warning)
	}
	cfg.Sandbox.Progress = call.Stderr
	return cfg, nil
}

// Engine opens cfg's folders and starts its engine, which logs nothing unless cfg has a logger.
func Engine(ctx context.Context, cfg *config.Config) (engine *sandbox.Engine, release func(), err error) {
	closeFolders, err := cfg.OpenFolders()
	if err != nil {
		return nil, nil, cli.Usagef("%w", err)
	}
	box := cfg.Sandbox
	box.Charts = chart.New()
	if box.Logger == nil {
		box.Logger = slog.New(slog.DiscardHandler)
		if info := sandbox.DescribeRuntime(box); info.NoCompiler != "" {
			fmt.Fprintln(cmp.Or[io.Writer](box.Progress, os.Stderr), "execbot:", NoCompilerWarning(info))
		}
	}
	if engine, err = sandbox.New(ctx, box); err != nil {
		closeFolders()
		return nil, nil, err
	}
	return engine, func() {
		engine.Close()
		closeFolders()
	}, nil
}

// NoCompilerWarning words info.NoCompiler for a person.
func NoCompilerWarning(info sandbox.RuntimeInfo) string {
	return "Python is interpreted, about 60 times slower, because " + info.NoCompiler
}

// CheckWritable makes dir if need be, and returns an error unless files can be added to it.
func CheckWritable(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	probe, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return err
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// Options returns the settings that shape a command.
func Options(cfg *config.Config) sandbox.Options {
	return sandbox.Options{Echo: cfg.Command.Echo, IgnoreSemicolon: cfg.Command.IgnoreSemicolon, MaxRepr: cfg.Command.MaxRepr}
}
