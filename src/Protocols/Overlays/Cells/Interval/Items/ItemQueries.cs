namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// A message about the small items that the nodes of a Distance Halving graph hold in their own memory (Wieder 2.3 and 2.4).
/// Items are apart from the replicated store: they live as long as enough of the nodes that cover them do.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.ItemQuery")]
public abstract record ItemQuery : Query
{
    private protected ItemQuery()
    {
    }

    public sealed override void Visit(Node node, NodeId from, IContext context)
    {
        if (node is ItemNode holder)
        {
            holder.Serve(from, this, context);
        }
        else
        {
            context.Report(ItemRefused.WrongKind);
        }
    }

    internal abstract void Act(Visit visit);
}

/// <summary>Stores an item on every node that covers its key, and updates its cached copies. It reports <see cref="ItemStored"/>.</summary>
/// <param name="Value">Null removes the item.</param>
/// <param name="Version">Above the version that is held.</param>
/// <param name="Needed">1 for whole copies. With more, this many coded shares restore the item, or half of all if that is fewer.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.PutItem")]
public sealed record PutItem(string Key, byte[]? Value, long Version, int Needed = 1) : ItemQuery
{
    /// <summary>In characters.</summary>
    public const int MaxKeyLength = 1024;

    /// <summary>Less than the store takes, since an item travels along the overlay's links.</summary>
    public const int MaxValueBytes = 64 * 1024;

    public override bool ChangesState => true;

    internal override void Act(Visit visit)
    {
        if (Key.Length > MaxKeyLength || Value?.Length > MaxValueBytes)
        {
            visit.Report(new ItemRefused($"an item's key takes at most {MaxKeyLength} characters, and its value {MaxValueBytes} bytes"));
        }
        else if (Version < 1 || Needed < 1)
        {
            visit.Report(new ItemRefused("an item's version, and the number of shares that it needs, start at 1"));
        }
        else
        {
            new ToOwner(Key, new AcceptItem(this)).Act(visit);
        }
    }
}

/// <summary>A <see cref="PutItem"/> whose version the item's owner chooses. It reports <see cref="ItemWritten"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.WriteItem")]
internal sealed record WriteItem(string Key, byte[]? Value, int Needed) : ItemQuery
{
    public override bool ChangesState => true;

    internal override void Act(Visit visit) => new ToOwner(Key, new AcceptNextVersion(this)).Act(visit);
}

/// <summary>The ways to read an item.</summary>
public enum ItemLookup
{
    /// <summary>Through one node for each point of the path, and another if that one does not answer. It reads coded items too.</summary>
    Simple,

    /// <summary>Through every node that covers the path, by majority. It reports nothing if some point has no honest majority.</summary>
    SpamResistant,

    /// <summary>From the first cached copy on a random path. It may miss a put that is still spreading, or that met a repair.</summary>
    Cached,
}

/// <summary>Reads an item. It reports <see cref="ItemRead"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.GetItem")]
public sealed record GetItem(string Key, ItemLookup Lookup = ItemLookup.Simple) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        ItemQuery first = Lookup switch
        {
            ItemLookup.Cached => new CachedLookup(Key, null, 0),
            ItemLookup.SpamResistant => new Ballot(Key, visit.Here.Id, visit.Random.NextInt64(), visit.ShortTrail(Key), 0, null),
            _ => SimpleLookup.Along(Key, visit.ShortTrail(Key)),
        };
        first.Act(visit);
    }
}

/// <summary>Ends an item's epoch: the cached copies that were read too seldom go. It reports <see cref="ActiveTreeSize"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.EndCacheEpoch")]
public sealed record EndCacheEpoch(string Key) : ItemQuery
{
    internal override void Act(Visit visit) => new ToOwner(Key, new CountReads(TreeNode.RootOf(Key), null)).Act(visit);
}

/// <summary>What a <see cref="PutItem"/> reports.</summary>
/// <param name="Holders">How many nodes were sent a share.</param>
/// <param name="Needed">How many of those shares restore the item.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.ItemStored")]
public sealed record ItemStored(int Holders, int Needed) : Outcome;

/// <summary>What a write reports whose version the item's owner chose.</summary>
/// <param name="Version">One above the version that the owner held, so 1 if there was no such item.</param>
/// <param name="Holders">How many nodes were sent a share.</param>
/// <param name="Needed">How many of those shares restore the item.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.ItemWritten")]
public sealed record ItemWritten(long Version, int Holders, int Needed) : Outcome;

/// <summary>What a <see cref="GetItem"/> reports.</summary>
/// <param name="Value">Null, with version 0, if there is no such item.</param>
/// <param name="Hops">To the node that supplied it.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.ItemRead")]
public sealed record ItemRead(byte[]? Value, long Version, int Hops) : Outcome;

/// <summary>What an <see cref="EndCacheEpoch"/> reports: how far an item's cached copies have spread.</summary>
/// <param name="Copies">The nodes of the active tree, its root included.</param>
/// <param name="Reads">The cached reads that the epoch saw.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.ActiveTreeSize")]
public sealed record ActiveTreeSize(int Copies, int Depth, long Reads) : Outcome;

/// <summary>Any query about an item may report this instead.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.ItemRefused")]
public sealed record ItemRefused(string Reason) : Outcome
{
    internal static ItemRefused UnderRepair { get; } = new("the way to the item is under repair; try again");

    internal static ItemRefused TooFewAnswer { get; } = new("too few of the nodes that cover the way to the item answer");

    internal static ItemRefused WrongKind { get; } =
        new("this kind holds no items; use distance-halving, overlapping-dh, de-bruijn or emulated");
}
