namespace OrleansOverlay.Cluster.Tests;

/// <summary>Who may serve among running silos with data folders, and who may join them.</summary>
[Trait("Size", "Sweep")]
public sealed class MajorityTests(ThreeFolders silos) : IClassFixture<ThreeFolders>
{
    [Fact]
    public async Task One_silo_of_three_acknowledges_nothing_until_another_returns()
    {
        var value = await silos.WriteAll();
        var overlay = await silos.Overlay();

        await silos.Kill("silo-2", "silo-3");
        var puts = Enumerable.Range(0, 30).Select(key => overlay.Keys.Put($"alone {key}", [1], cancellation: Token).AsTask()).ToList();

        await silos.IsNotReady("silo-1", "lacks a majority");
        var refusals = await Task.WhenAll(puts.Select(put => Assert.ThrowsAsync<OverlayException>(() => put)));
        Assert.All(refusals, refused => Assert.Contains(refused.Refusal, (Refusal[])[Refusal.Unavailable, Refusal.OutcomeUnknown]));

        await silos.Start("silo-2");
        await silos.AllAre(value);
        await silos.WriteAll();
        await silos.Start("silo-3");
        await silos.Whole();
    }

    [Fact]
    public async Task A_copy_of_a_running_silos_folder_is_refused()
    {
        var clone = await silos.BackUp("silo-2");
        var value = await silos.WriteAll();

        await IsRefused("is a copy of the one that silo-2 runs on", "--data", clone);

        await silos.AllAre(value);
    }

    [Fact]
    public async Task A_silo_without_a_folder_is_refused()
    {
        var value = await silos.WriteAll();

        await IsRefused("this silo has no data folder, and the other silos have");

        await silos.AllAre(value);
    }

    [Fact]
    public async Task Keys_are_served_when_the_silo_of_the_only_node_dies()
    {
        var overlay = await silos.Overlay();
        await overlay.Join("only", cancellation: Token);
        var value = await silos.WriteAll();
        var home = Assert.Single((await overlay.View(thorough: false, Token)).Nodes).Silo!;

        await silos.Kill(home);

        await silos.AllAre(value);
        await silos.AllAre(await silos.WriteAll());
        await silos.Start(home);
        await silos.Whole();
    }

    private async Task IsRefused(string saying, params string[] arguments)
    {
        var ran = await silos.RunAnother(arguments);
        Assert.Contains(saying, ran.Error.TrimEnd().Split('\n')[^1], StringComparison.Ordinal);
        Assert.Equal((2, ""), (ran.Exit, ran.Text));
        await silos.Whole();
    }
}
