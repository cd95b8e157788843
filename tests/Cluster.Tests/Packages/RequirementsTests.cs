using System.Xml.Linq;

namespace OrleansOverlay.Cluster.Tests;

public sealed class RequirementsTests
{
    [Theory]
    [InlineData("api.md")]
    [InlineData("upgrades.md")]
    public void The_manual_names_the_platform_and_the_Orleans_that_the_packages_are_built_on(string page)
    {
        var platform = Version.Parse(Property("Directory.Build.props", "TargetFramework")["net".Length..]);
        var orleans = Property("Directory.Packages.props", "OrleansVersion");

        Assert.Contains(
            $".NET {platform.Major} and Orleans {orleans}",
            File.ReadAllText(Path.Combine(PublicApi.Checkout, "docs", page)).ReplaceLineEndings(" "),
            StringComparison.Ordinal);
    }

    private static string Property(string file, string name) =>
        XDocument.Load(Path.Combine(PublicApi.Checkout, file)).Descendants(name).Single().Value;
}
