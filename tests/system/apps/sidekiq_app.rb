# Enqueues jobs for a Sidekiq worker, waits for them, and prints what became of them.

require "json"
require "timeout"
require_relative "sidekiq_jobs"
require "sidekiq/api"
require "sidekiq/scheduled"

def wait_for
  Timeout.timeout(60) { sleep 0.005 until yield }
end

def runs
  Sidekiq.redis { |db| db.hgetall("runs") }.transform_values(&:to_i)
end

CountedJob.perform_bulk(Array.new(20) { |number| ["bulk #{number}", 0] })
CountedJob.set(queue: "urgent").perform_async("urgent", 0)
CountedJob.set(retry: 0).perform_async("broken", 1)
CountedJob.perform_async("flaky", 1)
CountedJob.perform_in(0.2, "scheduled", 0)

# A worker lets seconds pass before it retries a job or looks for due ones, so both are done from here.
wait_for { Sidekiq::RetrySet.new.size == 1 || runs["flaky"] == 2 }
Sidekiq::RetrySet.new.retry_all
wait_for do
  Sidekiq::Scheduled::Enq.new.enqueue_jobs
  runs.values.sum >= 25 && Sidekiq::DeadSet.new.any? && Sidekiq::ProcessSet.new.any?
end

stats = Sidekiq::Stats.new
puts JSON.generate(
  runs: runs,
  dead: Sidekiq::DeadSet.new.map { |job| [job.args, job["error_message"]] },
  sizes: {enqueued: stats.enqueued, scheduled: stats.scheduled_size, retries: stats.retry_size},
  queues: Sidekiq::Queue.all.map(&:name),
  workers: Sidekiq::ProcessSet.new.map { |process| [process["concurrency"], process["queues"]] }
)
