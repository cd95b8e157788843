namespace OrleansOverlay.Grains;

/// <summary>The gate's side of <see cref="GateCall"/>: the work under way for each call's id. It runs on the gate's scheduler.</summary>
internal sealed class HeldCalls(TimeSpan hold)
{
    /// <summary>How long a result waits for a caller that was told to come back.</summary>
    private static readonly TimeSpan Unclaimed = TimeSpan.FromMinutes(1);

    private readonly Dictionary<long, Task> running = [];

    /// <summary>Starts the work, unless this call has been here before and started it.</summary>
    /// <exception cref="StillWorkingException">The work has not ended within the time that a call is held.</exception>
    public async Task<T> Join<T>(Func<Task<T>> start)
    {
        if (RequestContext.Get(GateCall.Header) is not long id)
        {
            return await start();
        }

        RequestContext.Remove(GateCall.Header);
        var earlier = running.GetValueOrDefault(id) as Task<T>;
        var work = earlier ?? start();
        running[id] = work;
        await Ended(work.WaitAsync(hold));
        if (work.IsCompleted)
        {
            running.Remove(id);
            return await work;
        }

        if (earlier is null)
        {
            ForgetLater(id, work).Ignore();
        }

        throw new StillWorkingException();
    }

    private static async Task Ended(Task task) =>
        await task.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);

    private async Task ForgetLater(long id, Task work)
    {
        await Ended(work);
        await Task.Delay(Unclaimed);
        running.Remove(id);
    }
}
