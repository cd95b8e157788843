namespace OrleansOverlay.Protocols.Store;

/// <summary>Runs one background loop at a time, and only while there is work, so that a store at rest sets no timers.</summary>
internal sealed class BackgroundLoop(KeyStore store)
{
    private TaskCompletionSource? sleeper;
    private bool isRunning;
    private bool isDue;
    private bool isWoken;

    /// <summary>Starts the loop, or ends its sleep, or has it run once more.</summary>
    public void Wake(Func<Task> work)
    {
        isWoken = true;
        if (sleeper is { } asleep)
        {
            sleeper = null;
            store.Spawn(() => Task.FromResult(asleep.TrySetResult()));
        }

        Start(work);
    }

    /// <summary>Starts the loop, or has it run once more, but lets it sleep on.</summary>
    public void Start(Func<Task> work)
    {
        isDue = true;
        if (!isRunning)
        {
            isRunning = true;
            store.Spawn(async () =>
            {
                while (isDue && !store.IsStopped)
                {
                    (isDue, isWoken) = (false, false);
                    await work();
                }

                isRunning = false;
            });
        }
    }

    /// <summary>Waits this long, or until it is woken. It does not wait if it has been woken since the last sleep.</summary>
    public async Task Sleep(TimeSpan length)
    {
        if (!isWoken)
        {
            sleeper = new TaskCompletionSource();
            await sleeper.Task.Within(length, store.Time, store.Stopped);
        }

        (sleeper, isDue, isWoken) = (null, false, false);
    }
}
