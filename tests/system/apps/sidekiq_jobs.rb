require "sidekiq"

Redis.silence_deprecations = true

# Counts its runs under a name, and fails the first few.
class CountedJob
  include Sidekiq::Worker

  def perform(name, failures)
    runs = Sidekiq.redis { |db| db.hincrby("runs", name, 1) }
    raise "#{name} failed" if runs <= failures
  end
end
