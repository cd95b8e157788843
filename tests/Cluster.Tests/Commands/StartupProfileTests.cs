using OrleansOverlay.Client;

namespace OrleansOverlay.Cluster.Tests;

public sealed class StartupProfileTests : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("overlay-profiles-");

    public void Dispose() => folder.Delete(recursive: true);

    [Fact]
    public async Task Consoles_that_run_together_leave_one_list_that_the_next_can_use()
    {
        Assert.SkipWhen(Environment.ProcessorCount < 2, "The runtime records nothing on one core");

        var first = await Task.WhenAll(Kinds(folder.FullName), Kinds(folder.FullName), Kinds(folder.FullName));
        var next = await Kinds(folder.FullName);

        var list = Assert.Single(folder.GetFiles());
        Assert.Equal("overlay-kinds.profile", list.Name);
        Assert.InRange(list.Length, 1000, 1_000_000);
        Assert.All(first, text => Assert.Equal(next, text));
    }

    [Fact]
    public async Task A_folder_that_cannot_be_made_is_done_without()
    {
        var file = Path.Combine(folder.FullName, "file");
        await File.WriteAllTextAsync(file, "", Token);

        Assert.Contains("dex", await Kinds(Path.Combine(file, "profiles")), StringComparison.Ordinal);
    }

    private static async Task<string> Kinds(string profiles)
    {
        var start = Programs.Console("kinds");
        start.Environment[StartupProfile.Variable] = profiles;
        return (await Programs.Run(start)).Ok().Text;
    }
}
