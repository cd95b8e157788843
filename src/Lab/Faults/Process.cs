namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// A silo or a client in the <see cref="World"/>: one thread of turns, and a clock of its own that runs a little fast or slow.
/// </summary>
internal sealed class Process : TaskScheduler
{
    private const double MaxDrift = 0.03;

    private readonly World world;

    public Process(World world)
    {
        this.world = world;
        Time = new Clock(this, 1 + (MaxDrift * ((2 * world.Random.NextDouble()) - 1)), world.Random.Next());
    }

    public TimeProvider Time { get; }

    public bool IsDead { get; set; }

    public TimeSpan PausedUntil { get; set; }

    /// <summary>Processes reach each other only on the same side of a partition. The membership table is on side 0.</summary>
    public int Side { get; set; }

    /// <summary>How far its wall clock has been stepped.</summary>
    public TimeSpan ClockStep { get; set; }

    public Task Start(Func<Task> work) => Task.Factory.StartNew(work, default, TaskCreationOptions.None, this).Unwrap();

    public Task Sleep(TimeSpan length) => Task.Delay(length, Time);

    protected override void QueueTask(Task task) => world.After(TimeSpan.Zero, this, () => TryExecuteTask(task));

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) =>
        Current == this && !taskWasPreviouslyQueued && TryExecuteTask(task);

    protected override IEnumerable<Task>? GetScheduledTasks() => null;

    private sealed class Clock(Process process, double rate, long origin) : TimeProvider
    {
        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => origin + (long)(process.world.Now.Ticks * rate);

        public override DateTimeOffset GetUtcNow() =>
            DateTimeOffset.UnixEpoch.AddTicks(GetTimestamp() - origin + (long)(origin * process.world.ClockSpread)) + process.ClockStep;

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
        {
            var timer = new Timer(process, rate, callback, state);
            timer.Change(dueTime, period);
            return timer;
        }
    }

    private sealed class Timer(Process process, double rate, TimerCallback ring, object? state) : ITimer
    {
        private int setting;

        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            var current = ++setting;
            if (dueTime >= TimeSpan.Zero)
            {
                process.world.After(dueTime / rate, process, () =>
                {
                    if (current == setting)
                    {
                        Change(period > TimeSpan.Zero ? period : Timeout.InfiniteTimeSpan, period);
                        ring(state);
                    }
                });
            }

            return true;
        }

        // Its event stays in the queue, and must not keep a whole call alive.
        public void Dispose() => (setting, state) = (setting + 1, null);

        public ValueTask DisposeAsync()
        {
            Dispose();
            return default;
        }
    }
}
