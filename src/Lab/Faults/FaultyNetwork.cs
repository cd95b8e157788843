namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// Calls between processes, as Orleans makes them: at most once, in any order, and with a time-out that says nothing of the outcome.
/// </summary>
internal sealed class FaultyNetwork(World world)
{
    private static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(5);

    /// <summary>Raised with the method's name, just before a request is handled.</summary>
    public event Action<string>? Arriving;

    /// <summary>The longest that a message usually takes, in milliseconds.</summary>
    public double Latency { get; set; } = 1;

    public double LossRate { get; set; }

    /// <summary>The share of messages that are held up for seconds, which is longer than leases and retries.</summary>
    public double DelayRate { get; set; }

    /// <summary>Whether a call to a dead process fails at once, as when its machine is still up, or hangs.</summary>
    public bool RefusesConnections { get; set; }

    public long Messages { get; private set; }

    public long Lost { get; private set; }

    public Task<T> Call<T>(Process from, Process to, string method, Func<Task<T>> handle)
    {
        var call = new OpenCall<T>(method, isRefused: to.IsDead && RefusesConnections);
        var reply = call.Reply!.Task;
        if (from != to)
        {
            world.After(call.IsRefused ? world.Between(0, Latency) : CallTimeout, from, call.Fail);
        }

        Send(from, to, method, async () =>
        {
            var result = Protocols.Store.Calls.Start(handle);
            await Protocols.Store.Calls.Quietly(result);
            Carry(to, from, () => call.Answer(result));
        });
        return reply;
    }

    public void Send(Process from, Process to, string method, Func<Task> handle) => Carry(from, to, () =>
    {
        Arriving?.Invoke(method);
        _ = to.Start(handle);
    });

    private void Carry(Process from, Process to, Action arrive)
    {
        if (from == to)
        {
            world.After(world.Between(0, 0.02), to, arrive);
            return;
        }

        Messages++;
        if (from.Side != to.Side || world.Chance(LossRate))
        {
            Lost++;
            return;
        }

        world.After(world.Chance(DelayRate) ? world.Between(20, 6000) : world.Between(Latency / 10, Latency), to, arrive);
    }

    /// <summary>It lets go of its reply once that is given, because its time-out stays in the queue for seconds.</summary>
    private sealed class OpenCall<T>(string method, bool isRefused)
    {
        public TaskCompletionSource<T>? Reply { get; private set; } = new();

        public bool IsRefused => isRefused;

        public void Answer(Task<T> result) => Close()?.SetFromTask(result);

        public void Fail() =>
            Close()?.SetException(isRefused ? new IOException("the connection was refused") : new TimeoutException($"{method} timed out"));

        private TaskCompletionSource<T>? Close()
        {
            var reply = Reply;
            Reply = null;
            return reply;
        }
    }
}
