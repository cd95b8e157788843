using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Protocols.Tests.Quorums;

internal static class Searches
{
    /// <summary>A quorum of the line system, and those that each way of probing finds among fresh failures. All are checked.</summary>
    public static List<Quorum> Quorums(QuorumSystem system, double probability, Random random)
    {
        List<Quorum> quorums = [system.Lines(new Spot(random.NextDouble(), random.NextDouble()))];
        foreach (var probing in Enum.GetValues<Probing>())
        {
            var failed = Failures.AtRandom(system, probability, random);
            if (system.Find(probing, element => !failed.Contains(element), random, stripRows: 4) is { Quorum: { } quorum } result)
            {
                Assert.All(quorum.Elements, element => Assert.True(result.Probes[element] && !failed.Contains(element)));
                quorums.Add(quorum);
            }
        }

        Assert.All(quorums, quorum => AssertIsPath(system.Across, quorum.Across));
        Assert.All(quorums, quorum => AssertIsPath(system.Up, quorum.Up));
        return quorums;
    }

    public static double MeanProbes(QuorumSystem system, Probing probing, double probability, int trials, Random random) =>
        Enumerable.Range(0, trials).Average(_ => system.Find(probing, _ => random.NextDouble() >= probability, random).Probes.Count);

    public static void AssertIsPath(Direction direction, Crossing crossing)
    {
        var path = crossing.Elements;
        Assert.True(direction[path[0]].Starts && direction[path[^1]].Ends);
        Assert.All(path.Zip(path.Skip(1)), step => Assert.Contains(step.Second, direction[step.First].Neighbors));
    }
}
