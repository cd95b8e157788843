using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Tests.Measures;

public class InspectorTests
{
    private static readonly Blueprint Ring = Blueprint.Parse("distance-halving");

    [Fact]
    public void A_small_overlay_is_checked_after_every_step_and_a_large_one_less_often()
    {
        var protocol = new Watched(brokenFrom: int.MaxValue);
        var simulator = new Simulator(Ring, protocol, seed: 1);
        var inspector = new Inspector(simulator);

        simulator.GrowTo(Inspector.SmallOverlay);
        Assert.Equal((Inspector.SmallOverlay, 1), (protocol.Checks, inspector.LongestInterval));

        simulator.GrowTo(1000);
        Assert.Equal(protocol.Checks, inspector.Checks);
        Assert.InRange(inspector.LongestInterval, 2, 4);
    }

    [Fact]
    public void The_first_violation_is_kept_with_its_step()
    {
        var simulator = new Simulator(Ring, new Watched(brokenFrom: 7), seed: 1);
        var inspector = new Inspector(simulator, every: 5);

        simulator.GrowTo(20);

        Assert.Equal(["after step 10: too many"], inspector.Violations);
    }

    [Fact]
    public void Lookups_count_their_hops_and_report_those_that_get_stuck()
    {
        var (routing, baseline) = (new Simulator(Ring, seed: 1), new Simulator(Blueprint.Parse("flooding"), seed: 1));
        routing.GrowTo(64);
        baseline.GrowTo(4);

        var lookups = Lookups.Run(routing, 100, TestContext.Current.CancellationToken);

        Assert.Empty(lookups.Failures);
        Assert.InRange(lookups.Hops.Mean, 2, 12);
        Assert.EndsWith("got stuck", Assert.Single(Lookups.Run(baseline, 1, TestContext.Current.CancellationToken).Failures));
    }

    /// <summary>A real protocol with a check of the test's own.</summary>
    private sealed class Watched(int brokenFrom) : Protocol
    {
        private readonly Protocol inner = Ring.CreateProtocol();

        public int Checks { get; private set; }

        public override Node CreateNode(Identity identity, NodeState? restored) => inner.CreateNode(identity, restored);

        public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random) =>
            inner.Census(survivors, supervisor, random);

        public override IEnumerable<string> Check(OverlayView view)
        {
            Checks++;
            return view.Nodes.Count >= brokenFrom ? ["too many"] : [];
        }
    }
}
