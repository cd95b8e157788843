namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// The sequencer's calls to hosts in one epoch. Work on a host may take any time, and a call on a connection that was reset gets no
/// answer and no error. So a call is given up once its host has twice said that it has nothing to do, and as soon as the epoch is.
/// </summary>
internal sealed class HostCalls(
    Epoch epoch, Func<HostId, IOverlayHost> hosts, TimeProvider time, TimeSpan patience, CancellationToken abandoned)
{
    public int Count { get; private set; }

    public async Task<T> To<T>(HostId host, Func<IOverlayHost, Task<T>> call)
    {
        var answer = Start(host, call);
        await Watch(host, answer);
        return await answer;
    }

    public async Task To(HostId host, Func<IOverlayHost, Task> call)
    {
        var answer = Start(host, call);
        await Watch(host, answer);
        await answer;
    }

    public async Task<List<RegistryChanges>> Pages(HostId host, Func<IOverlayHost, int, Task<RegistryPage>> read)
    {
        List<RegistryChanges> pages = [];
        for (var more = true; more;)
        {
            (var contents, more) = await To(host, to => read(to, pages.Count));
            pages.Add(contents);
        }

        return pages;
    }

    public Task<T> UntilAbandoned<T>(Task<T> call) => call.WaitAsync(abandoned);

    private TTask Start<TTask>(HostId host, Func<IOverlayHost, TTask> call)
    {
        abandoned.ThrowIfCancellationRequested();
        Count++;
        return call(hosts(host));
    }

    private async Task Watch(HostId host, Task answer)
    {
        for (var idleAnswers = 0; ;)
        {
            await answer.WaitAsync(patience, time, abandoned)
                .ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
            abandoned.ThrowIfCancellationRequested();
            if (answer.IsCompleted)
            {
                return;
            }

            var isIdle = await hosts(host).Progress(epoch).WaitAsync(abandoned) is not null;
            idleAnswers = isIdle ? idleAnswers + 1 : 0;
            if (idleAnswers == 2 && !answer.IsCompleted)
            {
                throw new TimeoutException("a call to a silo, or its answer, was lost");
            }
        }
    }
}
