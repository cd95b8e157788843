namespace OrleansOverlay.Cluster.Tests;

public sealed class CertifyCommandTests
{
    [Fact]
    public async Task Certify_gives_each_level_up_to_a_size_and_the_gap_that_follows()
    {
        var result = (await Programs.Run(Programs.Console("certify", "--nodes", "50", "--json"))).Ok().Json;

        Assert.True(result["ok"]!.GetValue<bool>());
        Assert.InRange(result["gap"]!.GetValue<double>(), 0.338, 0.339);
        var sizes = result["levels"]!.AsArray().Select(level => level!["nodes"]!.GetValue<int>());
        Assert.Equal([2, 4, 8, 16, 32, 64], sizes);
    }

    [Fact]
    public async Task Certify_refuses_an_odd_degree() =>
        (await Programs.Run(Programs.Console("certify", "--degree", "7"))).Refused(2, "degree cannot be '7'");
}
