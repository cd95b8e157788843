namespace OrleansOverlay.Protocols.Store;

/// <summary>The part of a host's store that clients call. A call arrives at most once, in any order, and may throw or hang.</summary>
internal interface IKeyServer
{
    /// <summary>One attempt at one operation. A node calls this on its own host at the end of a lookup.</summary>
    ValueTask<Answer> Execute(Operation operation);

    /// <summary>One attempt at each of several independent operations.</summary>
    ValueTask<Answer[]> ExecuteBatch(Operation[] operations);

    /// <summary>The first entries that this host owns in a range.</summary>
    Task<Slice> Scan(KeyRange range, int limit);

    /// <summary>As <see cref="Scan"/>, with only the keys that start so. It looks at a bounded number of the others.</summary>
    Task<Slice> ScanPrefix(KeyRange range, string prefix, int limit);

    /// <inheritdoc cref="ChangeFeed.Read"/>
    Task<Changes> Changes(KeyFilter filter, long? cursor);

    /// <summary>The ranges that this host serves, from a position on.</summary>
    Task<OwnerPage> Owners(Position from);

    Task<HostStatus> Status();

    /// <summary>How many keys this host owns in each range.</summary>
    Task<long[]> Count(KeyRange[] ranges);

    /// <summary>Makes the lost ranges that this host owns empty and writable.</summary>
    Task AcceptLoss();

    /// <summary>Lets the ranges that wait only for these silos go on from the copies that are present.</summary>
    Task RecoverWithout(string[] silos);
}
