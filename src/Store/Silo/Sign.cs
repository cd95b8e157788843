namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A silo's recent sign that it still belongs to the cluster. Leases stop an evicted primary that has a backup on the other side. This
/// stops one that has none, before the others can call its partitions lost.
/// </summary>
/// <remarks>
/// The sign comes from the other silos: a majority with folders, and all of them without. If too few answer, it comes from the membership
/// table. So neither a silent silo nor an outage of that table stops anything by itself. It is renewed only while there is use for it.
/// </remarks>
internal sealed class Sign(KeyStore store)
{
    public static readonly TimeSpan Life = TimeSpan.FromSeconds(4);

    /// <summary>As the others count it, with room for clocks that run at different rates.</summary>
    public static readonly TimeSpan LifeAtMost = Life * 1.1;

    /// <summary>How long the other silos have, before the membership table is asked too.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(100);

    private long? given;
    private TaskCompletionSource? renewal;

    public bool Holds(long now)
    {
        var age = given is { } since ? store.Time.GetElapsedTime(since, now) : TimeSpan.MaxValue;
        if (age > Life / 3)
        {
            _ = Renew();
        }

        return age < Life;
    }

    /// <summary>Ends when there is a new sign, or an attempt to get one has failed.</summary>
    public Task Renew()
    {
        if (renewal is not { } under)
        {
            renewal = under = new TaskCompletionSource();
            store.Spawn(() => Seek(under));
        }

        return under.Task;
    }

    /// <summary>Another silo has granted a lease.</summary>
    public void Granted()
    {
        if (renewal is not null && FromSilos() is { } sign && store.Time.GetElapsedTime(sign) < Life / 3)
        {
            Take(sign);
        }
    }

    private List<Link> Others(PartitionTable table) =>
        [.. table.Seats.Select(seat => seat.Host).OfType<HostId>().Where(host => host != store.Id).Select(host => store.Links[host])];

    /// <returns>The time at which enough silos last had this one in their tables.</returns>
    private long? FromSilos()
    {
        if (store.Acceptor is not { Seat: not null, Table: { } table })
        {
            return null;
        }

        var needed = table.IsDurable ? table.Seats.Length / 2 : table.Seats.Length - 1;
        return needed == 0
            ? store.Time.GetTimestamp()
            : Others(table).Select(link => link.Leased).OrderDescending().ElementAtOrDefault(needed - 1);
    }

    private async Task Seek(TaskCompletionSource attempt)
    {
        Granted();
        if (renewal == attempt && store.Acceptor.Table is { } table)
        {
            Others(table).ForEach(link => link.Ping());
            store.Turn.End();
            await attempt.Task.Within(Patience, store.Time, store.Stopped);
        }

        if (renewal == attempt)
        {
            var asked = store.Time.GetTimestamp();
            var isListed = Calls.Start(store.Settings.IsListed);
            await Task.WhenAny(isListed, attempt.Task).Within(Life / 4, store.Time, store.Stopped);
            if (renewal == attempt && isListed is { IsCompletedSuccessfully: true, Result: true })
            {
                Take(asked);
            }
        }

        if (renewal == attempt)
        {
            await attempt.Task.Within(Patience, store.Time, store.Stopped);
        }

        if (renewal == attempt)
        {
            End();
        }
    }

    private void Take(long sign)
    {
        given = given > sign ? given : sign;
        End();
    }

    private void End()
    {
        var ended = renewal!;
        renewal = null;
        store.Spawn(() => Task.FromResult(ended.TrySetResult()));
    }
}
