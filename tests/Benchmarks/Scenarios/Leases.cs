using System.Collections.Concurrent;
using System.Diagnostics;

namespace OrleansOverlay.Benchmarks;

/// <summary>
/// Leased peers that each watch their neighbours, while a hundredth of them a second leave or join. The delay is that of the leaves,
/// from the call until each former neighbour has an update without the leaver. A joiner also gains neighbours by others' changes.
/// </summary>
internal sealed class Leases(Session session, Silos silos, Overlay overlay)
{
    private static readonly TimeSpan Lease = TimeSpan.FromSeconds(30), WarmUp = TimeSpan.FromSeconds(20), Length = TimeSpan.FromSeconds(40);

    private readonly ConcurrentQueue<Peer> members = [];
    private readonly ConcurrentDictionary<string, long> leaves = [];
    private readonly ConcurrentQueue<double> delays = [];
    private int lapsed;

    public static async Task Run(Session session, Silos silos) =>
        await new Leases(session, silos, await silos.Create(0, "lift")).Run();

    private async Task Run()
    {
        var options = new ParallelOptions { MaxDegreeOfParallelism = Session.Loaders, CancellationToken = session.Cancellation };
        await Parallel.ForAsync(0, session.Nodes, options, async (_, _) => members.Enqueue(await Join(silos.NewName())));
        await overlay.Settle(Session.Patience, session.Cancellation);
        await Task.WhenAll(members.Select(Watch));
        await Churn(WarmUp);
        delays.Clear();
        var made = await Churn(Length);
        var sorted = delays.Order().ToArray();
        Markdown.Table(
            [$"{session.Nodes:#,0} leased peers of `lift`, each with a watch", "Measured"],
            ["Joins and leaves/s", made / Length.TotalSeconds],
            ["Leases that lapsed", lapsed],
            ["From a leave until its watchers have it: median, ms", sorted[sorted.Length / 2]],
            ["The same, p99", sorted[(int)(0.99 * sorted.Length)]]);
        await Task.WhenAll(members.Select(Leave));
    }

    private async Task<int> Churn(TimeSpan length)
    {
        List<Task> made = [];
        for (var clock = Stopwatch.StartNew(); clock.Elapsed < length; await Task.Delay(5, session.Cancellation))
        {
            while (made.Count < clock.Elapsed.TotalSeconds * session.Nodes / 100)
            {
                made.Add(made.Count % 2 == 0 && members.TryDequeue(out var oldest) ? Leave(oldest) : JoinAndWatch(silos.NewName()));
            }
        }

        await Task.WhenAll(made);
        return made.Count;
    }

    private Task<Peer> Join(string name) => overlay.Peers.Join(name, lease: Lease, cancellation: session.Cancellation);

    private async Task JoinAndWatch(string name)
    {
        var peer = await Join(name);
        members.Enqueue(peer);
        await Watch(peer);
    }

    private async Task Leave(Peer peer)
    {
        leaves[peer.Id] = Stopwatch.GetTimestamp();
        await peer.DisposeAsync();
    }

    /// <summary>Returns at the first update, and goes on watching.</summary>
    private async Task Watch(Peer peer)
    {
        var updates = overlay.Peers.Watch(peer.Id, session.Cancellation).GetAsyncEnumerator();
        await updates.MoveNextAsync();
        _ = Follow();

        async Task Follow()
        {
            try
            {
                while (await updates.MoveNextAsync())
                {
                    foreach (var leaver in updates.Current.Removed.Where(removed => leaves.ContainsKey(removed.Id)))
                    {
                        delays.Enqueue(Stopwatch.GetElapsedTime(leaves[leaver.Id]).TotalMilliseconds);
                    }
                }
            }
            catch (OverlayException) when (!leaves.ContainsKey(peer.Id))
            {
                Interlocked.Increment(ref lapsed);
            }
        }
    }
}
