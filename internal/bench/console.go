package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/heapprofiler"
	"github.com/chromedp/cdproto/performance"
	"github.com/chromedp/chromedp"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/browser"
)

const (
	usableTarget = Millis(2 * time.Second)
	// Memory is flat if the heap's second half of the run adds no more than this share.
	growthTarget     = 0.1
	logins           = 3
	memorySamples    = 10
	viewTime         = 2 * time.Second
	turnsForAMessage = 5
)

// ConsoleOptions describes the console benchmark.
type ConsoleOptions struct {
	Duration  time.Duration // for which memory is watched
	Crossline string        // the executable
}

// ConsoleReport is what the console benchmark found.
type ConsoleReport struct {
	Benchmark string         `json:"benchmark"`
	Machine   Machine        `json:"machine"`
	Usable    []Millis       `json:"usable_ms"` // after each login
	Memory    []MemorySample `json:"memory"`
	Busy      float64        `json:"busy"` // the share of the time for which the page's thread worked
	Met       bool           `json:"met"`
}

// MemorySample is the page's memory after a garbage collection.
type MemorySample struct {
	Seconds   float64 `json:"seconds"`
	HeapBytes float64 `json:"heap_bytes"`
	Nodes     float64 `json:"nodes"`
}

func (r *ConsoleReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "The console with %d lines, %d trains and %d radios\n%v\n\nUsable after each login: %v\n\n", cityLines, cityTrains, cityRadios, r.Machine, r.Usable)
	rows := [][]any{{"AFTER", "HEAP", "NODES"}}
	for _, s := range r.Memory {
		rows = append(rows, []any{fmt.Sprintf("%.0f s", s.Seconds), fmt.Sprintf("%.2f MB", s.HeapBytes/1e6), s.Nodes})
	}
	writeTable(&text, rows)
	fmt.Fprintf(&text, "\nThe page's thread was busy for %.0f%% of the time.\nThe target (usable in %g ms, and at most %g%% more heap in the second half) is %s.",
		100*r.Busy, usableTarget.float(), 100*growthTarget, verdict(r.Met))
	return text.String()
}

// Console logs a browser in to a large, busy network, and watches its memory.
func Console(ctx context.Context, o ConsoleOptions) (*ConsoleReport, error) {
	if o.Duration < MinDuration || o.Duration > MaxDuration {
		return nil, fmt.Errorf("--duration: %v is outside %v to %v", o.Duration, MinDuration, MaxDuration)
	} else if runtime.GOOS != "linux" {
		return nil, errNeedsLinux
	}
	chromium, err := browser.Find()
	if err != nil {
		return nil, err
	}
	data, err := os.MkdirTemp("", "crossline-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(data)
	town, lines := newTown()
	server, err := newCrossline(o.Crossline, data, accounts.NewPassword(), lines)
	if err != nil {
		return nil, err
	}
	r := &ConsoleReport{Benchmark: "console", Machine: thisMachine()}
	return r, server.run(ctx, func(ctx context.Context, _ int) error {
		admin, err := server.login(ctx, accounts.Admin)
		if err != nil {
			return err
		}
		defer admin.Close()
		if err := town.populate(ctx, server, admin); err != nil {
			return err
		}
		page, err := browser.Start(ctx, chromium, nil)
		if err != nil {
			return err
		}
		defer page.Close()
		go town.animate(ctx, func(turn int) {
			if turn%turnsForAMessage == 0 {
				town.write(turn%cityRadios, firstDesk, fmt.Append(nil, "Message ", turn))
			}
		})
		for range logins {
			if err := r.timeLogin(page, server); err != nil {
				return err
			}
		}
		if err := r.watchMemory(ctx, page, o.Duration); err != nil {
			return err
		}
		if problems := page.Problems(); len(problems) > 0 {
			return errors.New("the browser's console has: " + problems[0])
		}
		return nil
	})
}

// Usable means that the trains are drawn, the audio is connected, and the search box has found the last radio.
const loginScript = `(async () => {
	const until = async (holds) => { while (!holds()) await new Promise(requestAnimationFrame); };
	const form = document.querySelector('.login form');
	[form.user.value, form.password.value, form.desk.value] = [%q, %q, %d];
	const began = performance.now();
	form.requestSubmit();
	await until(() => document.querySelector('.train') && document.querySelector('.toolbar').textContent.includes('Trains: %d'));
	const box = document.getElementById('search');
	box.focus();
	box.value = 'R%06d';
	box.dispatchEvent(new Event('input'));
	await until(() => document.querySelector('.result') && document.querySelector('.key-panel:not(:has(.trouble))'));
	await new Promise(requestAnimationFrame);
	box.blur();
	sessionStorage.clear();
	return performance.now() - began;
})()`

func (r *ConsoleReport) timeLogin(page *browser.Page, server crossline) error {
	if err := page.Do(chromedp.Navigate(fmt.Sprint("http://", server.web)), chromedp.Click("[name=user]")); err != nil {
		return err
	}
	took, err := browser.Evaluate[float64](page, fmt.Sprintf(loginScript, accounts.Admin, server.password, firstDesk, cityTrains, cityRadios-1))
	if err != nil {
		shown, _ := browser.Evaluate[string](page, "document.body.innerText")
		return fmt.Errorf("logging in: %w; the page shows %.2000q, and its console %v", err, shown, page.Problems())
	}
	r.Usable = append(r.Usable, Millis(took*float64(time.Millisecond)))
	return nil
}

// watchMemory goes round the views, and takes each sample in the first.
func (r *ConsoleReport) watchMemory(ctx context.Context, page *browser.Page, length time.Duration) error {
	views := []string{"network", "talkgroups", "messages", "alerts", "replay", "admin"}
	show := func(view string) error {
		return page.Await(fmt.Sprintf("location.hash = %q, document.querySelector('.frame:not(.offline) main.%[1]s')", view))
	}
	began := time.Now()
	first, err := pageMetrics(page)
	for turn := 1; err == nil && len(r.Memory) < memorySamples; turn++ {
		due := began.Add(length * time.Duration(len(r.Memory)+1) / memorySamples)
		if time.Until(due) > 0 {
			err = show(views[turn%len(views)])
			sleep(ctx, min(viewTime, time.Until(due)))
		} else if err = show(views[0]); err == nil {
			var now map[string]float64
			now, err = pageMetrics(page)
			r.Memory = append(r.Memory, MemorySample{time.Since(began).Seconds(), now["JSHeapUsedSize"], now["Nodes"]})
			r.Busy = (now["TaskDuration"] - first["TaskDuration"]) / time.Since(began).Seconds()
		}
	}
	if err == nil {
		r.Met = slices.Max(r.Usable) <= usableTarget && r.Memory[memorySamples-1].HeapBytes <= r.Memory[memorySamples/2-1].HeapBytes*(1+growthTarget)
	}
	return err
}

func pageMetrics(page *browser.Page) (map[string]float64, error) {
	return browser.Run(page, func(ctx context.Context, _ *chromedp.Target) (map[string]float64, error) {
		_, enableErr := chromedp.Call(ctx, performance.Enable, performance.EnableParams{})
		_, collectErr := chromedp.Call(ctx, heapprofiler.CollectGarbage, cdp.Empty{})
		result, err := chromedp.Call(ctx, performance.GetMetrics, cdp.Empty{})
		metrics := map[string]float64{}
		for _, metric := range result.Metrics {
			metrics[metric.Name] = metric.Value
		}
		return metrics, errors.Join(enableErr, collectErr, err)
	})
}
