namespace OrleansOverlay.Interfaces;

/// <summary>
/// Watches the cluster for all the calls of one client that are waiting. Each would otherwise wake every second to look for
/// itself, and a process may hold tens of thousands of watches. It is thread-safe.
/// </summary>
internal sealed class Lookout(ClusterLink link)
{
    private static readonly EqualityComparer<SiloCard> SameSilo = EqualityComparer<SiloCard>.Create((one, other) => one!.Id == other!.Id);

    private readonly Lock gate = new();
    private Shift? shift;

    public int Calls => shift?.Calls ?? 0;

    /// <summary>Waits for an answer for as long as no connection is reset, no silo comes or goes, and some silo answers.</summary>
    /// <param name="resets">How many resets the caller knows of.</param>
    /// <param name="map">The map in which the caller has found its silo.</param>
    /// <returns>False, at once, if the caller and the lookout do not know the same. It never throws.</returns>
    public async Task<bool> WhileCalm(Task answer, int resets, ClusterMap map, CancellationToken cancellation)
    {
        Shift joined;
        lock (gate)
        {
            if (shift is null)
            {
                var first = shift = new Shift(resets, map);
                using var suppressed = ExecutionContext.SuppressFlow();
                Task.Run(() => Watch(first), CancellationToken.None).Ignore();
            }

            if (!shift.IsAsItWas(resets, map))
            {
                return false;
            }

            joined = shift;
            joined.Calls++;
        }

        await answer.WaitAsync(joined.End.Token).WaitAsync(cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (gate)
        {
            joined.Calls--;
        }

        return true;
    }

    private async Task Watch(Shift watched)
    {
        do
        {
            await Task.Delay(GateCall.Glance);
        }
        while (!EndsForLackOfCalls(watched) && await IsCalm(watched));

        lock (gate)
        {
            shift = shift == watched ? null : shift;
        }

        await watched.End.CancelAsync();
    }

    private bool EndsForLackOfCalls(Shift watched)
    {
        lock (gate)
        {
            shift = watched.Calls == 0 ? null : shift;
            return watched.Calls == 0;
        }
    }

    private async Task<bool> IsCalm(Shift watched)
    {
        var refresh = link.RefreshUnlessWithin(GateCall.Glance / 4);
        await ((Task)refresh.WaitAsync(GateCall.Glance)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return refresh.IsCompletedSuccessfully && watched.IsAsItWas(link.Resets.Count, refresh.Result);
    }

    /// <summary>A time in which nothing has happened that could lose a call.</summary>
    private sealed class Shift(int resets, ClusterMap map)
    {
        public CancellationTokenSource End { get; } = new();

        public int Calls { get; set; }

        public bool IsAsItWas(int resetsNow, ClusterMap now) =>
            resetsNow == resets && now.Silos.AsSpan().SequenceEqual(map.Silos, SameSilo);
    }
}
