using System.Reflection;
using Orleans;

namespace OrleansOverlay.Protocols.Tests;

public sealed class ArchitectureTests
{
    private static readonly Assembly Protocols = typeof(Node).Assembly;

    [Fact]
    public void Protocols_knows_no_other_project_no_socket_and_no_Orleans_runtime()
    {
        var references = Protocols.GetReferencedAssemblies().Select(reference => reference.Name!).ToList();

        Assert.DoesNotContain(references, name => name.StartsWith("Orleans", StringComparison.Ordinal)
            && !name.StartsWith("Orleans.Serialization", StringComparison.Ordinal));
        Assert.DoesNotContain(references, name => name.StartsWith("System.Net", StringComparison.Ordinal));
    }

    [Fact]
    public void Everything_that_crosses_silos_has_a_serializer()
    {
        Type[] bases = [typeof(Message), typeof(Outcome), typeof(ActorState), typeof(RouteProgress)];

        Assert.Empty(Protocols.GetTypes()
            .Where(type => bases.Any(type.IsSubclassOf) && !type.IsDefined(typeof(GenerateSerializerAttribute), inherit: false))
            .Select(type => type.Name));
    }
}
