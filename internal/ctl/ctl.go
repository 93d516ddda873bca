// Package ctl is the command-line client of the API.
package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/crossline-dispatch/crossline/internal/client"
)

// ctl holds the flags that every noun shares.
type ctl struct {
	server, user, ca, desk string
	json                   bool
}

// session is one logged-in run of a command.
type session struct {
	*client.Client
	printer
	ctx      context.Context
	args     []string
	password string
}

// NewCommand returns `crossline ctl`.
func NewCommand() *cobra.Command {
	c := &ctl{}
	root := &cobra.Command{
		Use:   "ctl NOUN [VERB]",
		Short: "Look at and command a running server",
		Long: "A bare noun lists. The password comes from CROSSLINE_PASSWORD, or is asked for; CROSSLINE_TOKEN takes its place.\n" +
			"Each of --server, --user, --desk and --ca can also be set as CROSSLINE_SERVER and so on.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	flags := root.PersistentFlags()
	flags.StringVar(&c.server, "server", cmp.Or(os.Getenv("CROSSLINE_SERVER"), "127.0.0.1:7401"), "the server's gRPC address, or each node's with commas between")
	flags.StringVar(&c.user, "user", cmp.Or(os.Getenv("CROSSLINE_USER"), "admin"), "the user to log in as")
	flags.StringVar(&c.desk, "desk", os.Getenv("CROSSLINE_DESK"), "the desk to log in to (default: the first free one, where one is needed)")
	flags.StringVar(&c.ca, "ca", os.Getenv("CROSSLINE_CA"), "a PEM certificate to trust, such as the server's own")
	flags.BoolVar(&c.json, "json", false, "print one JSON object a line")
	root.AddCommand(
		c.lines(), c.trains(), c.radios(), c.groups(), c.stations(), c.desks(), c.activity(),
		c.incidents(), c.emergencies(), c.calls(), c.messages(), c.patches(), c.regroupings(),
		c.monitor(), c.consoles(), c.events(), c.users(), c.reload(), c.changePassword(), c.logins(), c.totp(),
		c.recordings(), c.records(), c.holds(), c.alarms(), c.elements(), c.figures(),
		c.terminals(), c.topology(), c.tasks(), c.beidou(), c.cluster(),
	)
	return root
}

// command makes a command that runs logged in.
func (c *ctl) command(use, short string, args cobra.PositionalArgs, run func(*session) error) *cobra.Command {
	return c.commandAt(false, use, short, args, run)
}

// deskCommand makes a command that takes a desk even if none was named.
func (c *ctl) deskCommand(use, short string, args cobra.PositionalArgs, run func(*session) error) *cobra.Command {
	return c.commandAt(true, use, short, args, run)
}

func (c *ctl) commandAt(needsDesk bool, use, short string, args cobra.PositionalArgs, run func(*session) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		api, password, err := c.logIn(cmd, needsDesk)
		if err != nil {
			return c.explain(err)
		}
		defer api.Close()
		return c.explain(run(&session{api, printer{cmd.OutOrStdout(), c.json, api.Zone}, cmd.Context(), args, password}))
	}}
}

func (c *ctl) logIn(cmd *cobra.Command, needsDesk bool) (api *client.Client, password string, err error) {
	ctx := cmd.Context()
	options := client.Options{Server: c.server, CA: c.ca, User: c.user, AnyDesk: needsDesk, Token: os.Getenv(tokenVariable)}
	if options.Desk, err = number("the desk", cmp.Or(c.desk, "0")); err != nil {
		return nil, "", err
	}
	if _, fresh := cmd.Annotations[freshLogin]; fresh {
		options.Token = ""
	}
	if options.Token != "" && (cmd.Flags().Changed("user") || cmd.Flags().Changed("desk")) {
		return nil, "", fmt.Errorf("%s brings its own user and desk; unset it to use --user or --desk", tokenVariable)
	}
	if options.Token == "" {
		if options.Password, err = secret("CROSSLINE_PASSWORD", "Password for "+c.user); err != nil {
			return nil, "", err
		}
	}
	if api, err = client.Dial(ctx, options); client.Reason(err) == "code_needed" {
		if options.Code, err = secret("CROSSLINE_CODE", "One-time code"); err != nil {
			return nil, "", fmt.Errorf("%s also needs a one-time code: %w", c.user, err)
		}
		api, err = client.Dial(ctx, options)
	}
	return api, options.Password, err
}

// explain strips gRPC's wrapping from an error.
func (c *ctl) explain(err error) error {
	s, isStatus := status.FromError(err)
	switch reason := client.Reason(err); {
	case err == nil || !isStatus:
		return err
	case reason != "":
		return fmt.Errorf("%s (%s)", s.Message(), reason)
	case s.Code() == codes.Unavailable, s.Code() == codes.DeadlineExceeded && strings.Contains(c.server, ","):
		return fmt.Errorf("cannot reach the server at %s: %s", c.server, s.Message())
	}
	return errors.New(s.Message())
}

// secret never comes from a flag, which other users could read.
func secret(variable, prompt string) (string, error) {
	if value := os.Getenv(variable); value != "" {
		return value, nil
	}
	input := int(os.Stdin.Fd())
	if !term.IsTerminal(input) {
		return "", fmt.Errorf("set %s", variable)
	}
	fmt.Fprint(os.Stderr, prompt, ": ")
	defer fmt.Fprintln(os.Stderr)
	typed, err := term.ReadPassword(input)
	return string(typed), err
}

func number(what, text string) (uint32, error) {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%s must be a number, not %q", what, text)
	}
	return uint32(n), nil
}

func withVerbs(noun *cobra.Command, verbs ...*cobra.Command) *cobra.Command {
	noun.AddCommand(verbs...)
	return noun
}
