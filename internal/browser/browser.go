// Package browser drives the console in headless Chromium, for the tests and the benchmark.
package browser

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"time"

	"github.com/chromedp/chromedp"
)

const (
	patience   = time.Minute
	pollPeriod = 20 * time.Millisecond
)

// Find returns the path of Chromium or Chrome.
func Find() (string, error) {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("no chromium or google-chrome is on PATH")
}

// Page is the one tab of a browser of its own, at 1366×768 and in English.
type Page struct {
	ctx  context.Context
	stop func()

	mu       sync.Mutex
	problems []string
}

// Start starts a browser with a fake microphone and some further flags. Follow it with Close.
func Start(ctx context.Context, path string, flags map[string]any) (*Page, error) {
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.StartTimeout(patience), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		// With no names to look up and none to announce, it stays on this machine.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.*"),
		chromedp.Flag("disable-features", "Translate,MediaRouter,WebRtcHideLocalIpsWithMdns"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),           // it does not start as root otherwise
		chromedp.Flag("allow-loopback-in-peer-connection", true), // for a machine with no other interface
		chromedp.Flag("accept-lang", "en"), chromedp.Flag("hide-scrollbars", false),
		chromedp.Flag("use-fake-device-for-media-stream", true), chromedp.Flag("use-fake-ui-for-media-stream", true),
	)
	for name, value := range flags {
		options = append(options, chromedp.Flag(name, value))
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	p := &Page{ctx: ctx}
	p.stop = func() { closeTab(); stopBrowser() }
	// The first action starts the browser, which lives as long as that action's context.
	if err := chromedp.Do(ctx, chromedp.EmulateViewport(1366, 768)); err != nil {
		p.Close()
		return nil, fmt.Errorf("starting %s: %w", path, err)
	}
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			if message.Type == "error" || message.IsException() {
				p.mu.Lock()
				p.problems = append(p.problems, message.String())
				p.mu.Unlock()
			}
		}
	}()
	return p, nil
}

// Close ends the browser.
func (p *Page) Close() { p.stop() }

// Problems returns the errors in the browser's console since it was last asked.
func (p *Page) Problems() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	problems := p.problems
	p.problems = nil
	return problems
}

// Run runs an action, and gives up on a browser that does not answer.
func Run[T any](p *Page, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

// Do runs actions that give nothing.
func (p *Page) Do(actions ...chromedp.Action[chromedp.Void]) error {
	_, err := Run(p, chromedp.Steps(actions...))
	return err
}

// Evaluate returns the value of a JavaScript expression, or of its promise.
func Evaluate[T any](p *Page, expression string) (T, error) {
	return Run(p, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Await waits until a JavaScript expression is truthy. One that throws is tried again.
func (p *Page) Await(expression string) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(pollPeriod) {
		holds, err := Evaluate[bool](p, "Boolean("+expression+")")
		if holds {
			return nil
		}
		if time.Now().After(deadline) || p.ctx.Err() != nil {
			return errors.Join(fmt.Errorf("gave up waiting for %s", expression), err)
		}
	}
}
