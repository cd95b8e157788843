namespace OrleansOverlay.Protocols.Store;

/// <summary>Runs one background loop at a time, and only while there is work, so that a store at rest sets no timers.</summary>
internal sealed class Alarm(KeyStore store)
{
    private TaskCompletionSource? sleeper;
    private bool isRunning;
    private bool hasRung;

    /// <summary>Starts the loop, or ends its sleep, or has it run once more.</summary>
    public void Ring(Func<Task> loop)
    {
        hasRung = true;
        if (sleeper is { } asleep)
        {
            sleeper = null;
            store.Spawn(() => Task.FromResult(asleep.TrySetResult()));
        }

        if (!isRunning)
        {
            isRunning = true;
            store.Spawn(async () =>
            {
                while (hasRung && !store.IsStopped)
                {
                    hasRung = false;
                    await loop();
                }

                isRunning = false;
            });
        }
    }

    /// <summary>Waits this long, or until the alarm rings. It does not wait if it has rung since the last sleep.</summary>
    public async Task Sleep(TimeSpan length)
    {
        if (!hasRung)
        {
            sleeper = new TaskCompletionSource();
            await sleeper.Task.Within(length, store.Time, store.Stopped);
        }

        (sleeper, hasRung) = (null, false);
    }
}
