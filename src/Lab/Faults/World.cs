namespace OrleansOverlay.Lab.Faults;

/// <summary>Virtual time, and the one thread on which every simulated process takes its turns. The seed fixes their order.</summary>
internal sealed class World(int seed)
{
    /// <summary>Far more than any run needs, so that only a loop that never waits reaches it.</summary>
    private const long MaxEvents = 50_000_000;

    private readonly PriorityQueue<(Process? Owner, Action Action), (TimeSpan Due, long Order)> events = new();
    private long scheduled;
    private int thread = Environment.CurrentManagedThreadId;
    private volatile bool escaped;

    public Random Random { get; } = new(seed);

    public TimeSpan Now { get; private set; }

    /// <summary>How far apart the wall clocks start, as a share of about three minutes.</summary>
    public double ClockSpread { get; set; } = 1;

    public long Events { get; private set; }

    public TimeSpan Between(double leastMilliseconds, double mostMilliseconds) =>
        TimeSpan.FromMilliseconds(leastMilliseconds + (Random.NextDouble() * (mostMilliseconds - leastMilliseconds)));

    public bool Chance(double probability) => Random.NextDouble() < probability;

    public T OneOf<T>(IReadOnlyList<T> choices) => choices[Random.Next(choices.Count)];

    public Random Fork() => new(Random.Next());

    /// <param name="owner">The event waits while this process is paused, and is dropped if it is dead.</param>
    public void After(TimeSpan delay, Process? owner, Action action)
    {
        if (Environment.CurrentManagedThreadId != thread)
        {
            escaped = true;
            return;
        }

        events.Enqueue((owner, action), (Now + delay, scheduled++));
    }

    /// <summary>Runs the world until a script ends, and throws what the script throws.</summary>
    public void Run(Process process, Func<Task> script, TimeSpan limit)
    {
        // Awaits would return to the caller's context, and not to their process.
        var context = SynchronizationContext.Current;
        SynchronizationContext.SetSynchronizationContext(null);
        thread = Environment.CurrentManagedThreadId;
        try
        {
            for (var (done, end) = (process.Start(script), Now + limit); ; Step())
            {
                if (done.IsCompleted)
                {
                    done.GetAwaiter().GetResult();
                    return;
                }

                if (escaped || events.Count == 0 || Now > end || Events > MaxEvents)
                {
                    throw new InvalidOperationException(
                        escaped ? "work escaped to the thread pool" : $"the run is stuck at {Now.TotalSeconds:0.###} s");
                }
            }
        }
        finally
        {
            SynchronizationContext.SetSynchronizationContext(context);
        }
    }

    private void Step()
    {
        events.TryDequeue(out var next, out var at);
        (Now, Events) = (at.Due, Events + 1);
        if (next.Owner is { IsDead: false } owner && owner.PausedUntil > Now)
        {
            // What piled up during a pause is met in any order.
            After(owner.PausedUntil - Now + Between(0, 1), owner, next.Action);
        }
        else if (next.Owner is not { IsDead: true })
        {
            next.Action();
        }
    }
}
