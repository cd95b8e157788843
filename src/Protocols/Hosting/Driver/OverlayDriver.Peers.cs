namespace OrleansOverlay.Protocols.Hosting;

// What a process asks about the node that stands for it.
//
// Invariant: a node has one ticket at a time, and it changes only by a commit. So once a takeover has been answered, every sequencer
// refuses the ticket before it.
internal sealed partial class OverlayDriver
{
    /// <summary>Who had this name when the last step was committed.</summary>
    public async Task<Identity?> Identify(string node)
    {
        await Until(() => Layout is not null);
        return Roster.FindCommitted(node);
    }

    /// <param name="after">The last name of the page before; empty for the first.</param>
    public Task<NodePage> List(string after, int limit) => BetweenSteps(() =>
    {
        var nodes = Roster.Members.Where(node => string.CompareOrdinal(node.Name, after) > 0)
            .OrderBy(node => node.Name, StringComparer.Ordinal).Take(limit + 1).ToArray();
        return Task.FromResult(new NodePage(Totals.Steps, [.. nodes.Take(limit)], More: nodes.Length > limit));
    });

    /// <returns>False if there is no such node, or its lease has lapsed.</returns>
    public async Task<bool> Renew(string node, Ticket? ticket = null)
    {
        await Until(() => epoch is not null);
        if (Log.Registry.Find(node) is { Lease: not null } leased)
        {
            Ticket.Check(ticket, node, leased.Profile);
            return await epoch!.Leases.Renew(leased);
        }

        if (Roster.FindCommitted(node) is not { } unleased)
        {
            return false;
        }

        Ticket.Check(ticket, node, unleased.Profile);
        return true;
    }

    /// <summary>Applies an amendment once, in a step of its own, and starts the node's lease afresh.</summary>
    public async Task Amend(NodeAmendment amendment)
    {
        OverlayException? refusal = null;
        await Enqueue(queue, new Request(Time.GetTimestamp()) { Id = amendment.Request, Look = InTurn });
        if (refusal is not null)
        {
            throw refusal;
        }

        async Task InTurn()
        {
            if (Log.Registry.Progress(amendment.Request) > 0)
            {
                return;
            }

            Identity amended;
            try
            {
                amended = amendment.ApplyTo(Roster[amendment.Node], context.Protocol);
            }
            catch (OverlayException impossible)
            {
                // Thrown from here, it would count as a failure of the cluster.
                refusal = impossible;
                return;
            }

            await epoch!.Amend(amended, amendment.Request);
        }
    }
}
