namespace OrleansOverlay.Protocols.Dex;

/// <summary>What the coordinator still has to do in this step.</summary>
internal sealed class Agenda
{
    /// <summary>Joiners that have given notice, and are not yet counted in n.</summary>
    public int Joins { get; set; }

    /// <summary>Joiners that may not start their walks yet.</summary>
    public HashSet<NodeId> Waiting { get; } = [];

    /// <summary>Nodes whose walks gave up.</summary>
    public HashSet<NodeId> Stuck { get; } = [];

    /// <summary>The stretches of the present slice that relays have built.</summary>
    public List<Built> Built => field ??= [];

    /// <summary>How often the present walks have been tried again.</summary>
    public int Attempts { get; set; }

    /// <summary>How many old vertices a staggered rebuild may still deal with.</summary>
    public long Budget { get; set; }

    /// <summary>Whether to rebuild now, all the way to a cycle that fits.</summary>
    public bool Hurried { get; set; }

    public bool Miscounted { get; set; }

    /// <summary>How many nodes a flood has just reached.</summary>
    public int? Counted { get; set; }

    public bool ReviewIsDue { get; set; }
}
