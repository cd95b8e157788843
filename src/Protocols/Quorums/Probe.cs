namespace OrleansOverlay.Protocols.Quorums;

/// <summary>The probe of thesis 3.1: a node that is alive reports <see cref="ProbeAnswered"/>, and one that is not stays silent.</summary>
[GenerateSerializer, Immutable, Alias("overlay.quorums.Probe")]
internal sealed record Probe : Query
{
    public override void Visit(Node node, NodeId from, IContext context) => context.Report(new ProbeAnswered());
}

[GenerateSerializer, Immutable, Alias("overlay.quorums.ProbeAnswered")]
internal sealed record ProbeAnswered : Outcome;
