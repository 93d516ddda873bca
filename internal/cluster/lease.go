package cluster

import (
	"context"
	"errors"
	"net/url"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
)

// The lease holds its owner's instance. Each script may be repeated without harm.
var (
	leaseKeys = []string{"crossline:lease", "crossline:epoch"}

	// instance, milliseconds, highest epoch known, may take a free lease -> the new epoch, or 0
	acquireScript = redis.NewScript(`
		local owner = redis.call('GET', KEYS[1])
		if owner ~= ARGV[1] and (owner or ARGV[4] ~= '1') then return 0 end
		local epoch = math.max(tonumber(redis.call('GET', KEYS[2]) or 0), tonumber(ARGV[3])) + 1
		redis.call('SET', KEYS[2], epoch)
		redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
		return epoch`)

	// instance, milliseconds, epoch, next owner -> 0, or the epoch that outranks it. It also writes the
	// lease back into a Redis that has lost it. Within one epoch the lower instance wins, as between peers.
	renewScript = redis.NewScript(`
		local owner, epoch, own = redis.call('GET', KEYS[1]), tonumber(redis.call('GET', KEYS[2]) or 0), tonumber(ARGV[3])
		if epoch > own then return epoch end
		if epoch == own and owner and owner < ARGV[1] and owner ~= ARGV[4] then return own end
		redis.call('SET', KEYS[2], own)
		redis.call('SET', KEYS[1], ARGV[4], 'PX', ARGV[2])
		return 0`)
)

func init() { logging.Disable() } // it writes to standard error; we report its errors ourselves

func openRedis(c config.Cluster) (*redis.Client, error) {
	patience := c.Lease / 2
	if address, _ := url.Parse(string(c.Redis)); address != nil && address.Query().Has("master_name") {
		options, err := redis.ParseFailoverURL(string(c.Redis))
		if err != nil {
			return nil, withoutURL(err)
		}
		options.MaxRetries, options.DialerRetries, options.ContextTimeoutEnabled = -1, 1, true
		options.DialTimeout, options.ReadTimeout, options.WriteTimeout = patience/2, patience, patience
		return redis.NewFailoverClient(options), nil
	}
	options, err := redis.ParseURL(string(c.Redis))
	if err != nil {
		return nil, withoutURL(err)
	}
	options.MaxRetries, options.DialerRetries, options.ContextTimeoutEnabled = -1, 1, true
	options.DialTimeout, options.ReadTimeout, options.WriteTimeout = patience, patience, patience
	options.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	return redis.NewClient(options), nil
}

// withoutURL keeps a password out of the error.
func withoutURL(err error) error {
	if quoting, ok := errors.AsType[*url.Error](err); ok {
		return quoting.Err
	}
	return err
}

func (m *Member) runLease(ctx context.Context, script *redis.Script, args ...any) (uint64, error) {
	limited, cancel := context.WithTimeout(ctx, m.config.Lease)
	defer cancel()
	epoch, err := script.Run(limited, m.redis, leaseKeys, args...).Uint64()
	if err == nil {
		m.update(func(*Status) { m.redisSeen = time.Now() })
	} else if ctx.Err() == nil {
		m.faults.Report(0, "redis_failed", zap.Error(err))
	}
	return epoch, err
}

// acquire returns zero unless the lease is now ours. One that has been passed to us is taken in any case.
func (m *Member) acquire(ctx context.Context, own Status, mayTake bool) uint64 {
	epoch, _ := m.runLease(ctx, acquireScript, own.Instance, m.config.Lease.Milliseconds(), own.Epoch, mayTake) // it is tried again
	return epoch
}

// renew gives the lease to an instance, which is usually our own, for some time.
func (m *Member) renew(ctx context.Context, epoch uint64, owner string, lasting time.Duration) error {
	rival, err := m.runLease(ctx, renewScript, m.Status().Instance, lasting.Milliseconds(), epoch, owner)
	if rival == 0 {
		return err
	}
	m.update(func(s *Status) { s.Role = Leaving })
	m.learn(rival)
	return ErrOutranked
}
