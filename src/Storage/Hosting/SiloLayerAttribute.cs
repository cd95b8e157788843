using System.Reflection;
using Orleans.Serialization.Internal;

namespace OrleansOverlay.Grains;

/// <summary>
/// Marks an assembly that builds on the silo's store, and that <c>AddOverlay</c> therefore registers too. It is found as
/// Orleans finds grain classes and providers, so a silo that has the overlays' grain classes also has their services.
/// </summary>
[AttributeUsage(AttributeTargets.Assembly)]
internal abstract class SiloLayerAttribute : Attribute
{
    public static IEnumerable<SiloLayerAttribute> Referenced() => ReferencedAssemblyProvider.GetRelevantAssemblies()
        .SelectMany(assembly => assembly.GetCustomAttributes<SiloLayerAttribute>());

    /// <summary>It is called once, after the store's services have been registered.</summary>
    public abstract void AddTo(ISiloBuilder builder);
}
