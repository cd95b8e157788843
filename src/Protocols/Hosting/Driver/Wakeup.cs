namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Lets one loop sleep until there is news. It is used on one thread.</summary>
internal sealed class Wakeup(TimeProvider time)
{
    private TaskCompletionSource? news;

    public void Ring() => news?.TrySetResult();

    public async Task Wait(TimeSpan longest)
    {
        news = new TaskCompletionSource();
        await news.Task.WaitAsync(longest, time)
            .ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
        news = null;
    }
}
