package ctl

import "github.com/spf13/cobra"

// historyCommand makes a noun that lists the newest entries, from as many pages as --limit takes.
func historyCommand[E any](c *ctl, use, short string,
	fetch func(s *session, size uint32, token string) (page []E, next string, err error), show func(*session, []E) error,
) *cobra.Command {
	var limit uint32
	noun := c.command(use, short, cobra.NoArgs, func(s *session) error {
		var all []E
		for token := ""; uint32(len(all)) < limit; {
			page, next, err := fetch(s, limit-uint32(len(all)), token)
			if err != nil {
				return err
			}
			if all, token = append(all, page...), next; next == "" {
				break
			}
		}
		return show(s, all)
	})
	noun.Flags().Uint32Var(&limit, "limit", 100, "how many to list")
	return noun
}
