using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>A watcher in a fault run, which is slow now and then. Each key's versions must rise, and it must end on the truth.</summary>
internal sealed class CheckedWatch(World world, Workload workload, KeyFilter filter)
{
    private readonly Dictionary<string, KeyEvent> latest = [];
    private bool isFollowing;
    private bool isConcluded;

    /// <summary>It ends with its check. A watch that is refused is begun again, as an application's would be.</summary>
    public async Task Run(StoreClient client, Process process)
    {
        for (; !isConcluded; await process.Sleep(TimeSpan.FromSeconds(1)))
        {
            try
            {
                await foreach (var change in filter.IsPrefix ? client.WatchPrefix(filter.Text) : client.Watch(filter.Text))
                {
                    if (isConcluded)
                    {
                        return;
                    }

                    See(change);
                    if (world.Chance(0.05) && !workload.IsOver)
                    {
                        await process.Sleep(world.Between(0, 2000));
                    }
                }
            }
            catch (Exception error)
            {
                var isFair = isConcluded || (error is OverlayException refusal && (refusal.Refusal == Refusal.Lost || !isFollowing));
                workload.Violations.AddRange(isFair ? [] : [$"the watch of '{filter.Text}' ended: {error.Message}"]);
                isFollowing = false;
                latest.Clear();
            }
        }
    }

    /// <summary>Call it once nothing has changed for some seconds, and no key is lost.</summary>
    public async Task Conclude(StoreClient client)
    {
        var truth = await client.ScanAll(KeyRange.All).Where(entry => filter.Matches(entry.Key)).ToListAsync();
        isConcluded = true;
        var told = latest.Values.Where(change => change.Kind == KeyEventKind.Put).ToDictionary(change => change.Key);
        var wrong = truth.Where(entry => !told.Remove(entry.Key, out var change) || change.Version != entry.Version
            || !entry.Value.AsSpan().SequenceEqual(change.Value)).Select(entry => entry.Key).ToList();
        workload.Violations.AddRange(
            wrong.Concat(told.Keys).Select(key => $"the watch of '{filter.Text}' missed the last state of '{key}'"));
    }

    private void See(KeyEvent change)
    {
        if (change.Kind == KeyEventKind.Ready)
        {
            isFollowing = true;
            return;
        }

        if (!filter.Matches(change.Key) || change.Version <= latest.GetValueOrDefault(change.Key)?.Version)
        {
            workload.Violations.Add($"the watch of '{filter.Text}' told of '{change.Key}' at version {change.Version} out of turn");
        }

        latest[change.Key] = change;
    }
}
