namespace OrleansOverlay.Cluster.Tests;

/// <summary>What is public is a promise, so a change to it must show in the lists under api/.</summary>
public sealed class PublicApiTests
{
    private const string UpdateVariable = "OVERLAY_UPDATE_API";

    [Theory]
    [MemberData(nameof(PublicApi.Names), MemberType = typeof(PublicApi))]
    public void The_public_API_is_the_one_that_is_checked_in(string package)
    {
        var api = PublicApi.Of(package);
        var list = Path.Combine(PublicApi.Checkout, "api", $"{package}.txt");
        if (Environment.GetEnvironmentVariable(UpdateVariable) is not null)
        {
            File.WriteAllText(list, api);
        }

        Assert.True(
            File.ReadAllText(list).ReplaceLineEndings("\n") == api,
            $"the API has changed; if that is meant, run this test with {UpdateVariable}=1");
    }
}
