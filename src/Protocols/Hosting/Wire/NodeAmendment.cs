namespace OrleansOverlay.Protocols.Hosting;

/// <summary>A change to what a node says about itself. The node keeps its address, its state and so its links.</summary>
/// <param name="Request">The same in every try, so that a late one cannot undo a later amendment.</param>
/// <param name="Profile">With a ticket, a takeover, which replaces the whole profile. Without one, only its metadata counts.</param>
/// <param name="IfTicket">Null to amend the node whoever owns it.</param>
[GenerateSerializer, Immutable, Alias("overlay.NodeAmendment")]
internal sealed record NodeAmendment(long Request, string Node, Profile Profile, Ticket? IfTicket)
{
    public Identity ApplyTo(Identity node, Protocol protocol)
    {
        // A process that shows the node's own ticket as its new one has taken over already, and did not get the answer.
        var isRepeat = Profile.Ticket is not null && Profile.Ticket == node.Profile?.Ticket;
        if (!isRepeat)
        {
            Ticket.Check(IfTicket, node.Name, node.Profile);
        }

        var amended = Profile.Ticket is null ? Profile with { Lease = node.Profile?.Lease, Ticket = node.Profile?.Ticket } : Profile;
        return node with { Profile = protocol.KeepPlace(node.Profile, amended) };
    }
}

/// <summary>Some of an overlay's nodes in order of name, as one step left them.</summary>
[GenerateSerializer, Immutable, Alias("overlay.NodePage")]
internal sealed record NodePage(long Step, Identity[] Nodes, bool More)
{
    public const int MaxNodes = 1000;
}

/// <summary>A node as the last commit on its host left it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.NodeAtRest")]
internal sealed record NodeAtRest(long Step, Member Member);
